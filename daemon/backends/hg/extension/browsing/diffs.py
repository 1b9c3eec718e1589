# SPDX-License-Identifier: GPL-2.0-or-later
"""What differs between two changesets."""

import hashlib
from typing import Any, Dict, Iterator, List, NamedTuple, Optional, Tuple

from mercurial import mdiff, patch
from mercurial.utils import dateutil

from ..memory import for_a_diff
from ..pointers import STANDINS
from ..task import to_bytes
from . import revlogs
from .changesets import user_and_message
from .contents import refusing_absent
from .copies import find_sources
from .graph import Graph
from .manifests import File
from .tree import Entry, Tree


class Change(NamedTuple):
    status: str
    before: Optional[File]
    after: Optional[File]


def _trees(graph: Graph, base: Optional[str], head: str) -> Tuple[Tree, Tree]:
    return Tree(graph, -1 if base is None else graph.number(base)), Tree(graph, graph.number(head))


def _digest(revlog: Any, rev: int) -> bytes:
    digest = hashlib.sha256()
    for chunk in revlogs.content(revlog, rev):
        digest.update(chunk)
    return digest.digest()


def _is_same(base: Tree, before: File, head: Tree, after: File) -> bool:
    """A file that was changed and changed back has a new node."""
    if before.flag != after.flag:
        return False
    one, other = base.store.file_revlog(before.path), head.store.file_revlog(after.path)
    sides = [(one, one.rev(before.node)), (other, other.rev(after.node))]
    if any(revlog.iscensored(rev) for revlog, rev in sides):
        return False
    return len({revlogs.size(*side) for side in sides}) == 1 and len({_digest(*side) for side in sides}) == 1


def _compare(base: Tree, head: Tree, merged: Optional[Tree] = None) -> List[Change]:
    """Files that `merged` has too count as added, wherever they came from."""
    pairs = list(base.manifest.differences(head.manifest))
    added = sorted(after for before, after in pairs if after and not before)
    removed = {before.path: before for before, after in pairs if before and not after}
    traced = [file for file in added if not (merged and merged.manifest.find(file.path))]
    sources = find_sources(base, head, traced, list(removed.values()))
    found = [Change('changed', before, after) for before, after in pairs if before and after]
    for file in added:
        source = sources.get(file.path)
        status = 'added' if source is None else 'renamed' if removed.pop(source.path, None) else 'copied'
        found.append(Change(status, source, file))
    return found + [Change('removed', file, None) for file in removed.values()]


def changes(graph: Graph, base_id: Optional[str], head_id: str) -> List[object]:
    base, head = _trees(graph, base_id, head_id)
    rows: List[Tuple[str, Optional[Entry], Optional[Entry]]] = [
        (status, base.entry_of(before) if before else None, head.entry_of(after) if after else None)
        for status, before, after in _compare(base, head)
        if not (status == 'changed' and before and after and _is_same(base, before, head, after))
    ]
    for path in {*base.subrepos, *head.subrepos}:
        old, new = base.subrepos.get(path), head.subrepos.get(path)
        if old != new:
            rows.append(('changed' if old and new else 'added' if new else 'removed', old, new))
    rows.sort(key=lambda row: (row[2] or row[1] or {})['path'])
    return [{'status': status, 'before': before, 'after': after} for status, before, after in rows]


def _is_about(change: Change, path: bytes) -> bool:
    files = [change.after] if change.status == 'copied' else [change.before, change.after]
    return any((file.path + b'/').startswith((path + b'/', STANDINS + path + b'/')) for file in files if file)


def raw_diff(
    graph: Graph, base_id: Optional[str], head_id: str, options: Dict[str, Any], path: Optional[str]
) -> Iterator[bytes]:
    base, head = _trees(graph, base_id, head_id)
    chosen = [change for change in _compare(base, head) if not path or _is_about(change, to_bytes(path))]
    return _write_diff(base, head, chosen, options)


def _write_diff(base: Tree, head: Tree, chosen: List[Change], options: Dict[str, Any]) -> Iterator[bytes]:
    """Of what Mercurial stores, so that it applies: stand-ins and `.hgsubstate`, not what they point to."""
    modified = [after.path for status, _, after in chosen if after and status == 'changed']
    added = [after.path for status, _, after in chosen if after and status != 'changed']
    removed = [before.path for status, before, _ in chosen if before and status in ('removed', 'renamed')]
    sources = {new.path: old.path for status, old, new in chosen if old and new and status != 'changed'}
    style = mdiff.diffopts(
        git=True, showfunc=True, context=max(int(options['context']), 0), ignorews=options['ignoreWhitespace']
    )
    contexts = base.graph.context(base.number), head.graph.context(head.number)
    paths = [modified, added, removed]
    files = patch.diffhunks(head.store.repo, *contexts, changes=paths, opts=style, copy=sources)
    with refusing_absent(), for_a_diff():
        for _, _, header, hunks in files:
            body = b''.join(line for _, lines in hunks for line in lines)
            # Skip a file that has only its `diff --git` line.
            if body or header[1:]:
                yield b'\n'.join([*header, b''])
                yield body


def export(graph: Graph, changeset_id: str, options: Dict[str, Any]) -> Iterator[bytes]:
    number = graph.number(changeset_id)
    changeset = graph.context(number)
    user, message = user_and_message(changeset)
    parents = [graph.id_of(parent) for parent in graph.parents(number)]
    fields = [b'HG changeset patch', b'User ' + user, b'Date %d %d' % changeset.date()]
    fields.append(b'     ' + dateutil.datestr(changeset.date()))
    if changeset.branch() != b'default':
        fields.append(b'Branch ' + changeset.branch())
    fields.append(b'Node ID ' + changeset.hex())
    fields += [b'Parent  ' + parent.encode() for parent in parents or ['0' * 40]]
    yield b''.join(b'# %s\n' % field for field in fields) + message.rstrip() + b'\n\n'
    base, head = _trees(graph, parents[0] if parents else None, changeset_id)
    # `hg import` would record the second parent's renames again, and so arrive at another hash.
    merged = Tree(graph, graph.number(parents[1])) if parents[1:] else None
    yield from _write_diff(base, head, _compare(base, head, merged), options)
