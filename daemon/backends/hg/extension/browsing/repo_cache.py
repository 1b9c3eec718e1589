# SPDX-License-Identifier: GPL-2.0-or-later
"""The repositories that this process keeps open. The least recently used is dropped first."""

from typing import Any, Dict, List, Tuple

from .graph import Graph
from .store import Store, stamp_of

MOST_STORES = 8
MOST_GRAPHS = 12

# One of the `places` in ../../browse/calls.ts.
Place = Dict[str, Any]


def _key_of(place: Place) -> str:
    return str(place.get('bundle', place['path']))


class RepoCache:
    def __init__(self, ui: Any) -> None:
        self.has_garbage = False
        self._ui = ui
        # In both, the most recently used is last.
        self._stores: Dict[str, Store] = {}
        self._graphs: Dict[Tuple[Store, ...], Graph] = {}

    def graph_of(self, places: List[Place]) -> Graph:
        stores = tuple(self._store_at(place) for place in places)
        graph = self._graphs.pop(stores) if stores in self._graphs else Graph(stores)
        self._graphs[stores] = graph
        if len(self._graphs) > MOST_GRAPHS:
            del self._graphs[next(iter(self._graphs))]
        return graph

    def forget(self, places: List[Place]) -> None:
        for place in places:
            self._drop(_key_of(place))

    def _store_at(self, place: Place) -> Store:
        path, generation = _key_of(place), place['generation']
        store = self._stores.get(path)
        if store is None or store.generation < generation or store.stamp != stamp_of(store.path):
            self._drop(path)
            store = Store(self._ui, place['path'].encode(), generation, store, place.get('bundle'))
        self._stores.pop(path, None)
        self._stores[path] = store
        if len(self._stores) > MOST_STORES:
            self._drop(next(iter(self._stores)))
        return store

    def _drop(self, path: str) -> None:
        store = self._stores.pop(path, None)
        if store is not None:
            self._graphs = {stores: graph for stores, graph in self._graphs.items() if store not in stores}
            self.has_garbage = True
