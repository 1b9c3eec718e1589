# SPDX-License-Identifier: GPL-2.0-or-later
"""Finds renames and copies between two trees, which may be in different repositories, from filelogs."""

from typing import Dict, List, Optional

from .manifests import File
from .revlogs import copy_source
from .tree import Tree


def _origin(tree: Tree, file: File, ancestor: Tree) -> Optional[bytes]:
    """The file of `ancestor` that this one descends from."""
    pending = [(file.path, file.node)]
    for path, node in pending:
        known = ancestor.manifest.find(path)
        if known and known.node == node:
            return path
        revlog = tree.store.file_revlog(path)
        # A copy may name a source that was never sent.
        if not revlog.hasnode(node):
            continue
        revs = list(revlog.ancestors([revlog.rev(node)], inclusive=True))
        if known and revlog.index.get_rev(known.node) in revs:
            return path
        sources = (copy_source(revlog, rev) for rev in revs)
        pending += [source for source in sources if source and source not in pending]
    return None


def find_sources(base: Tree, head: Tree, added: List[File], removed: List[File]) -> Dict[bytes, File]:
    """For the paths of added files, the files of `base` that they come from."""
    bases = base.graph.merge_bases(base.number, head.number) if added and base.number >= 0 else []
    if not bases:
        return {}
    ancestor = Tree(base.graph, bases[0])
    # The side of `base` may have renamed files too.
    moved = {} if bases[0] == base.number else {_origin(base, file, ancestor): file for file in removed}
    sources = {}
    for file in added:
        origin = _origin(head, file, ancestor)
        source = (base.manifest.find(origin) or moved.get(origin)) if origin else None
        if source:
            sources[file.path] = source
    return sources
