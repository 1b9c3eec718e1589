# SPDX-License-Identifier: GPL-2.0-or-later
"""Calls about the files of one changeset."""

import functools
from typing import Dict, List, Optional, Tuple

from ..failures import Refusal
from ..pointers import STANDINS
from ..task import to_bytes, to_exact
from . import contents
from .graph import Graph
from .tree import Entry, Tree, is_plain, new_entry

BATCH = 2000


def _prefix_of(folder: str) -> bytes:
    return to_bytes(folder + '/') if folder else b''


def entry(graph: Graph, changeset_id: str, text: str) -> Optional[Entry]:
    tree, path = Tree(graph, graph.number(changeset_id)), to_bytes(text)
    if not path:
        return new_entry(path, 'folder')
    prefix = path + b'/'
    if not is_plain(path) or prefix.startswith(STANDINS):
        return None
    file = tree.find(path)
    if file:
        return tree.entry_of(file)
    if path in tree.subrepos:
        return tree.subrepos[path]
    holds_files = tree.manifest.span(prefix) or tree.manifest.span(STANDINS + prefix)
    if holds_files or any(subrepo.startswith(prefix) for subrepo in tree.subrepos):
        return new_entry(path, 'folder')
    return None


def list_folder(graph: Graph, changeset_id: str, folder: str) -> List[Entry]:
    tree, prefix = Tree(graph, graph.number(changeset_id)), _prefix_of(folder)
    found: Dict[bytes, Entry] = {}
    for stored in (STANDINS + prefix, prefix):
        for name, file in tree.manifest.children(stored):
            if not (prefix + name + b'/').startswith(STANDINS):
                found[name] = tree.entry_of(file) if file else new_entry(prefix + name, 'folder')
    for path, subrepo in tree.subrepos.items():
        if path.startswith(prefix):
            name, slash, _ = path[len(prefix) :].partition(b'/')
            found[name] = found.get(name, new_entry(prefix + name, 'folder')) if slash else subrepo
    return [found[name] for name in sorted(found)]


def walk(graph: Graph, changeset_id: str, folder: str, cursor: int) -> Dict[str, object]:
    """One batch. The cursor is a place in the manifest, so any process can give the next."""
    tree, prefix = Tree(graph, graph.number(changeset_id)), _prefix_of(folder)
    spans = [tree.manifest.span(stored) for stored in ([prefix, STANDINS + prefix] if prefix else [prefix])]
    entries = []
    for span in sorted(spans, key=lambda span: span.start):
        for file, following in tree.manifest.files(max(span.start, cursor), span.stop):
            entries.append(tree.entry_of(file))
            if len(entries) == BATCH:
                return {'entries': entries, 'cursor': following}
    entries += [subrepo for path, subrepo in tree.subrepos.items() if path.startswith(prefix)]
    return {'entries': entries, 'cursor': None}


def subrepo_sources(graph: Graph, changeset_id: str) -> List[Tuple[str, str]]:
    sources = Tree(graph, graph.number(changeset_id)).subrepo_sources()
    return [(to_exact(path), to_exact(source)) for path, source in sources.items()]


def _count_lines(graph: Graph, content_id: str) -> int:
    count, last = 0, b'\n'
    for chunk in contents.read(graph, content_id):
        count, last = count + chunk.count(b'\n'), chunk[-1:] or last
    return count + (last != b'\n')


def blame(graph: Graph, changeset_id: str, path: str) -> List[str]:
    tree = Tree(graph, graph.number(changeset_id))
    file = tree.find(to_bytes(path))
    if file is None:
        raise Refusal('not_found', 'there is no such file at revision ' + changeset_id[:12])
    with contents.refusing_absent():
        lines = graph.context(tree.number).filectx(file.path, fileid=file.node).annotate(follow=True)
    id_of = functools.lru_cache(None)(lambda version: str(version.node().hex()))
    ids = [id_of(line.fctx) for line in lines]
    if file.path.startswith(STANDINS):
        return ids[:1] * _count_lines(graph, tree.entry_of(file)['contentId'])
    return ids
