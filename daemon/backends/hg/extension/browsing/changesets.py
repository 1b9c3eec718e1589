# SPDX-License-Identifier: GPL-2.0-or-later
"""Calls about changesets and their names."""

import re
import sys
from typing import Any, Dict, List, Optional, Tuple

from mercurial import error, obsutil

from .. import topics
from ..pointers import STANDINS
from ..task import to_exact
from .graph import FULL_HASH, Graph
from .tree import Tree

# Where names clash, Mercurial prefers them in this order.
REF_KINDS = ('bookmark', 'tag', 'branch', 'topic')
# As in `countPath` of daemon/vcs/contract/history.ts.
PATH_UNIT = 256
# Where hg notes what a changeset was made from, also without obsolescence markers.
SOURCE_FIELDS = (b'amend_source', b'rebase_source', b'histedit_source')


def _by_prefix(changelog: Any, symbol: str) -> Optional[bytes]:
    """The changeset may be one that is not served."""
    if not re.fullmatch('[0-9a-fA-F]{4,40}', symbol):
        return None
    try:
        node: Optional[bytes] = changelog._partialmatch(symbol.lower().encode())
    except (error.LookupError, error.WdirUnsupported):
        return None
    return node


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
    node = None if kind else _by_prefix(store.changelog, symbol)
    return node.hex() if node and store.find(node) is not None else None


def successors(graph: Graph, symbol: str) -> Optional[List[str]]:
    store = graph.first
    repo = store.repo.unfiltered()
    # Markers may tell of a version that was never pushed.
    node = bytes.fromhex(symbol) if FULL_HASH.fullmatch(symbol) else _by_prefix(repo.changelog, symbol)
    if node is None or node not in repo.obsstore.successors:
        return None
    is_stored = repo.changelog.hasnode(node)
    if is_stored and repo[node].phasestr() != b'draft':
        return None
    latest = dict.fromkeys(each for chosen in obsutil.successorssets(repo, node) for each in chosen)
    served = [each.hex() for each in latest if store.find(each) is not None]
    return served if served or is_stored else None


def refs(graph: Graph, known_version: Optional[str]) -> Dict[str, object]:
    store = graph.first
    if store.refs_version == known_version:
        return {'version': known_version, 'refs': None}
    closed = store.closed_branches
    rows = [
        {'kind': kind, 'name': to_exact(name), 'id': node.hex(), 'closed': kind == 'branch' and name in closed}
        for kind, nodes in store.refs.items()
        for name, node in sorted(nodes.items())
    ]
    return {'version': store.refs_version, 'refs': rows}


def user_and_message(changeset: Any, most_message: int = sys.maxsize) -> Tuple[bytes, bytes]:
    """The user and the message. Mercurial's accessors would take other bytes than UTF-8 for Latin-1.

    A changeset is a line each for the manifest, the user, the date and every file, an empty line, and
    the message.
    """
    text = changeset.repo().changelog.revision(changeset.rev())
    user_start = text.index(b'\n') + 1
    user_end = text.index(b'\n', user_start)
    message_start = text.index(b'\n\n', user_end) + 2
    return text[user_start:user_end], text[message_start : message_start + most_message]


def _milliseconds(changeset: Any) -> int:
    return int(changeset.date()[0] * 1000)


def _marks(changeset: Any) -> List[str]:
    marks = [b'draft'] if changeset.mutable() else []
    if changeset.mutable() and changeset.repo().obsstore:
        marks += [b'obsolete'] if changeset.obsolete() else changeset.instabilities()
    if changeset.closesbranch():
        marks.append(b'closed')
    return [to_exact(mark) for mark in marks]


def _describe(graph: Graph, number: int, most_message: int, most_name: int, most_refs: int) -> object:
    changeset = graph.context(number)
    user, message = user_and_message(changeset, most_message)
    topic = topics.name_of(changeset)
    names = graph.first.refs_by_node.get(changeset.node(), ())
    sources = b','.join(changeset.extra().get(field, b'')[:most_name] for field in SOURCE_FIELDS)
    copied = FULL_HASH.findall(to_exact(sources))
    return {
        'id': graph.id_of(number),
        'revision': graph.first.find(changeset.node()),
        'parents': [graph.id_of(parent) for parent in graph.parents(number)],
        'tree': changeset.manifestnode().hex(),
        'author': to_exact(user[:most_name]),
        'date': _milliseconds(changeset),
        # Mercurial counts seconds west.
        'zone': int(-changeset.date()[1] / 60),
        'committer': None,
        'message': to_exact(message),
        'encoding': None,
        'branch': to_exact(changeset.branch()[:most_name]),
        **({'topic': to_exact(topic[:most_name])} if topic else {}),
        'refs': [{'kind': kind, 'name': to_exact(name[:most_name])} for kind, name in names[:most_refs]],
        'refCount': len(names),
        **({'copiedFrom': copied} if copied else {}),
        'marks': _marks(changeset),
    }


def describe(graph: Graph, ids: List[str], most_message: int, most_name: int, most_refs: int) -> List[object]:
    rows = {
        each: _describe(graph, graph.number(each), most_message, most_name, most_refs)
        for each in dict.fromkeys(ids)
    }
    return [rows[each] for each in ids]


def children(graph: Graph, changeset_id: str) -> List[str]:
    return [graph.id_of(child) for child in graph.children(graph.number(changeset_id))]


def merge_bases(graph: Graph, one: str, other: str) -> List[str]:
    return [graph.id_of(base) for base in graph.merge_bases(graph.number(one), graph.number(other))]


def divergence(graph: Graph, base: str, heads: List[str]) -> List[Dict[str, int]]:
    def count(*ids: str) -> int:
        """With the null revision, which cancels out below."""
        revs = [graph.number(each) for each in ids]
        return len(graph.first.changelog.reachableroots(-1, revs, [-1], includepath=True))

    of_base = count(base)
    together = [count(base, head) for head in heads]
    return [{'ahead': both - of_base, 'behind': both - count(head)} for head, both in zip(heads, together)]


def _activity(graph: Graph, number: int, most_name: int, most_paths: int) -> Dict[str, object]:
    changeset = graph.context(number)
    files: Dict[str, List[bytes]] = {'added': [], 'changed': [], 'removed': []}
    parents = graph.parents(number)
    if len(parents) < 2:
        before, after = Tree(graph, parents[0] if parents else -1), Tree(graph, number)
        for path in changeset.files():
            old, new = before.manifest.find(path), after.manifest.find(path)
            if old or new:
                files['changed' if old and new else 'added' if new else 'removed'].append(path)
    author = user_and_message(changeset, 0)[0][:most_name]
    row: Dict[str, object] = {'author': to_exact(author), 'date': _milliseconds(changeset)}
    row.update((kind, len(paths)) for kind, paths in files.items())
    every = [path for paths in files.values() for path in paths]
    # These stand for largefiles and subrepositories, which have other paths.
    is_plain = not any(path.startswith((STANDINS, b'.hgsub')) for path in every)
    if every and is_plain and sum(-(-len(path) // PATH_UNIT) for path in every) <= most_paths:
        row['paths'] = {kind: [to_exact(path) for path in paths] for kind, paths in files.items()}
    return row


def activity(graph: Graph, ids: List[str], most_name: int, most_paths: int) -> List[object]:
    numbers = [graph.number(each) for each in ids]
    # Oldest first, each manifest is one step from the last.
    rows = {number: _activity(graph, number, most_name, most_paths) for number in sorted(numbers)}
    return [rows[number] for number in numbers]
