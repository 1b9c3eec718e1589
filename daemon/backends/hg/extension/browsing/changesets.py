# SPDX-License-Identifier: GPL-2.0-or-later
"""Calls about changesets and their names."""

import re
from typing import Any, Dict, List, Optional, Tuple

from mercurial import error

from .graph import FULL_HASH, Graph
from .store import Store, as_text
from .tree import Tree

# Where names clash, Mercurial prefers them in this order.
REF_KINDS = ('bookmark', 'tag', 'branch')


def _by_prefix(store: Store, symbol: str) -> Optional[bytes]:
    if not re.fullmatch('[0-9a-fA-F]{4,40}', symbol):
        return None
    try:
        node: Optional[bytes] = store.changelog._partialmatch(symbol.lower().encode())
    except (error.LookupError, error.WdirUnsupported):
        return None
    return node if node and store.find(node) is not None else None


def resolve(graph: Graph, symbol: str, kind: Optional[str]) -> Optional[str]:
    store = graph.first
    if kind is None:
        if symbol == 'tip':
            return graph.id_of(store.revs[-1]) if store.revs else None
        if FULL_HASH.fullmatch(symbol) and graph.find(bytes.fromhex(symbol)) is not None:
            return symbol
        if re.fullmatch('0|[1-9][0-9]{0,8}', symbol) and int(symbol) in store.changelog:
            return graph.id_of(int(symbol))
    name = symbol.encode('latin-1', 'replace')
    for each in [kind] if kind else REF_KINDS:
        if name in store.refs[each]:
            return store.refs[each][name].hex()
    node = None if kind else _by_prefix(store, symbol)
    return node.hex() if node else None


def refs(graph: Graph) -> List[object]:
    store = graph.first
    closed = {name for name, _, _, is_closed in store.repo.branchmap().iterbranches() if is_closed}
    return [
        {'kind': kind, 'name': as_text(name), 'id': node.hex(), 'closed': kind == 'branch' and name in closed}
        for kind, nodes in store.refs.items()
        for name, node in sorted(nodes.items())
    ]


def stored_words(changeset: Any) -> Tuple[bytes, bytes]:
    """The user and the message. Mercurial's accessors would take other bytes than UTF-8 for Latin-1.

    A changeset is a line each for the manifest, the user, the date and every file, an empty line, and
    the message.
    """
    _, user, rest = changeset.repo().changelog.revision(changeset.rev()).split(b'\n', 2)
    return user, rest.partition(b'\n\n')[2]


def _milliseconds(changeset: Any) -> int:
    return int(changeset.date()[0] * 1000)


def _marks(changeset: Any) -> List[str]:
    marks = [b'draft'] if changeset.mutable() else []
    if changeset.mutable() and changeset.repo().obsstore:
        marks += [b'obsolete'] if changeset.obsolete() else changeset.instabilities()
    if changeset.closesbranch():
        marks.append(b'closed')
    return [as_text(mark) for mark in marks]


def _describe(graph: Graph, number: int) -> Dict[str, object]:
    changeset = graph.context(number)
    user, message = stored_words(changeset)
    names = graph.first.refs_by_node.get(changeset.node(), ())
    return {
        'id': graph.id_of(number),
        'revision': graph.first.find(changeset.node()),
        'parents': [graph.id_of(parent) for parent in graph.parents(number)],
        'author': as_text(user),
        'date': _milliseconds(changeset),
        # Mercurial counts seconds west.
        'zone': int(-changeset.date()[1] / 60),
        'committer': None,
        'message': as_text(message),
        'encoding': None,
        'branch': as_text(changeset.branch()),
        'refs': [{'kind': kind, 'name': as_text(name)} for kind, name in names],
        'marks': _marks(changeset),
    }


def describe(graph: Graph, ids: List[str]) -> List[object]:
    return [_describe(graph, graph.number(each)) for each in ids]


def children(graph: Graph, changeset_id: str) -> List[str]:
    return [graph.id_of(child) for child in graph.children(graph.number(changeset_id))]


def merge_bases(graph: Graph, one: str, other: str) -> List[str]:
    return [graph.id_of(base) for base in graph.merge_bases(graph.number(one), graph.number(other))]


def _activity(graph: Graph, number: int) -> Dict[str, object]:
    changeset = graph.context(number)
    counts = {'added': 0, 'changed': 0, 'removed': 0}
    parents = graph.parents(number)
    if len(parents) < 2:
        before, after = Tree(graph, parents[0] if parents else -1), Tree(graph, number)
        for path in changeset.files():
            old, new = before.manifest.find(path), after.manifest.find(path)
            if old or new:
                counts['changed' if old and new else 'added' if new else 'removed'] += 1
    return {'author': as_text(stored_words(changeset)[0]), 'date': _milliseconds(changeset), **counts}


def activity(graph: Graph, ids: List[str]) -> List[object]:
    numbers = [graph.number(each) for each in ids]
    # Oldest first, each manifest is one step from the last.
    rows = {number: _activity(graph, number) for number in sorted(numbers)}
    return [rows[number] for number in numbers]
