# SPDX-License-Identifier: GPL-2.0-or-later
"""Selects the changesets of a log query. The selection is cached, and pages are slices of it."""

import bisect
from typing import Any, Dict, Iterable, Iterator, List, Optional, Sequence, Set, Tuple

from ..pointers import STANDINS
from ..task import to_bytes
from .graph import Graph
from .revlogs import copy_source
from .store import Store
from .tree import Tree

# How many changesets are searched for a copy that was first made outside the selection.
MOST_SEARCHED = 50


def _place(numbers: Sequence[int], number: int) -> Optional[int]:
    place = bisect.bisect_left(numbers, number)
    return place if place < len(numbers) and numbers[place] == number else None


def _on_branch(graph: Graph, name: bytes, kind: Optional[str]) -> Sequence[int]:
    if kind == 'topic':
        return sorted({n for store in graph.stores for n in graph.numbers_in(store, store.in_topic(name))})
    named = [store for store in graph.stores if name in store.refs['branch']]
    if named and kind != 'bookmark':
        return graph.remember(
            ('branch', name),
            lambda: {n for store in named for n in graph.numbers_in(store, store.on_branch(name))},
        )
    marked = [store.refs['bookmark'][name] for store in graph.stores if name in store.refs['bookmark']]
    return graph.ancestors([graph.number(node.hex()) for node in marked[:1]])


def _descendants(graph: Graph, oldest: int, heads: List[int]) -> Set[int]:
    found: Set[int] = set()
    for number in graph.ancestors(heads, graph.parents(oldest)):
        if number == oldest or not found.isdisjoint(graph.parents(number)):
            found.add(number)
    return found


def _by_ancestry(graph: Graph, query: Dict[str, Any]) -> Sequence[int]:
    excluded = [graph.number(each) for each in query.get('excluded', ())]
    if 'heads' in query:
        heads = [graph.number(each) for each in query['heads']]
    elif excluded or 'oldest' in query:
        heads = list(graph.numbers_in(graph.first, graph.first.changelog.headrevs()))
    else:
        return graph.first.revs
    if 'oldest' not in query:
        return graph.ancestors(heads, excluded)
    oldest = graph.number(query['oldest'])
    return graph.remember(
        ('descendants', oldest, tuple(heads), tuple(excluded)),
        lambda: _descendants(graph, oldest, heads).intersection(
            graph.ancestors(heads, excluded + graph.parents(oldest))
        ),
    )


def _arrivals(graph: Graph, store: Store, path: bytes, changing: Set[int]) -> Iterator[Tuple[bytes, int]]:
    """Each file that `path` was copied from, with the one of `changing` that did it."""
    revlog = store.file_revlog(path)
    for rev in revlog:
        source = copy_source(revlog, rev)
        if source is None:
            continue
        link = revlog.linkrev(rev)
        linked = changing.intersection(graph.numbers_in(store, [link] if link < len(store.changelog) else []))
        for number in linked or sorted(changing)[:MOST_SEARCHED]:
            file = Tree(graph, number).manifest.find(path)
            if file and file.node == revlog.node(rev):
                yield source[0], number
                break


def _changing(graph: Graph, selected: Sequence[int], path: bytes) -> Set[int]:
    def among(store: Store, revs: Iterable[int], *limits: Sequence[int]) -> Set[int]:
        numbers = graph.numbers_in(store, revs)
        return {n for n in numbers if all(_place(limit, n) is not None for limit in limits)}

    found: Set[int] = set()
    for store in graph.stores:
        found |= among(store, store.paths.below(path) | store.paths.below(STANDINS + path), selected)
        # A source counts only up to the changeset that copied it.
        pending: List[Tuple[bytes, Optional[int]]] = [(path, None), (STANDINS + path, None)]
        for file, arrival in pending:
            limits = [] if arrival is None else [graph.ancestors(graph.parents(arrival))]
            changing = among(store, store.paths.of(file), selected, *limits)
            found |= changing
            if changing:
                pending += [each for each in _arrivals(graph, store, file, changing) if each not in pending]
    return found


def _select(graph: Graph, query: Dict[str, Any]) -> Sequence[int]:
    key = repr(sorted(query.items()))
    if query.get('path'):
        path = to_bytes(query['path'])
        rest = {name: value for name, value in query.items() if name != 'path'}
        return graph.remember(key, lambda: _changing(graph, _select(graph, rest), path))
    selected = _by_ancestry(graph, query)
    if 'branch' not in query:
        return selected
    on_branch = _on_branch(graph, to_bytes(query['branch']), query.get('branchKind'))
    if selected is graph.first.revs and len(graph.stores) == 1:
        return on_branch
    return graph.remember(key, lambda: set(selected).intersection(on_branch))


def page(graph: Graph, query: Dict[str, Any]) -> Dict[str, object]:
    skip, limit = query.pop('skip'), query.pop('limit')
    selected = _select(graph, query)
    end = max(len(selected) - skip, 0)
    start = max(end - limit, 0)
    ids = [graph.id_of(number) for number in reversed(selected[start:end])]
    return {'ids': ids, 'more': start > 0, 'total': len(selected)}


def neighbours(
    graph: Graph, changeset_id: str, branch: Optional[str], kind: Optional[str]
) -> Dict[str, Optional[str]]:
    selected = _select(graph, {} if branch is None else {'branch': branch, 'branchKind': kind})
    place = _place(selected, graph.number(changeset_id))

    def step(by: int) -> Optional[str]:
        if place is None or not 0 <= place + by < len(selected):
            return None
        return graph.id_of(selected[place + by])

    return {'previous': step(-1), 'next': step(1)}
