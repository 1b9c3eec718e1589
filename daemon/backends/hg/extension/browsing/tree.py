# SPDX-License-Identifier: GPL-2.0-or-later
"""A changeset's files as a checkout has them: with subrepositories, and large files for their pointers."""

import functools
import re
from typing import Dict, Optional

from .. import lfs
from ..pointers import STANDINS
from ..task import to_exact
from . import contents, revlogs
from .graph import Graph
from .manifests import File, Manifest

KINDS = {b'': 'file', b'x': 'executable', b'l': 'link'}
MOST_SUBREPO_BYTES = 2**20

# A `RawEntry` of daemon/vcs/history.ts.
Entry = Dict[str, str]


def is_plain(path: bytes) -> bool:
    return b'\0' not in path and all(name not in (b'', b'.', b'..') for name in path.split(b'/'))


def new_entry(path: bytes, kind: str, content_id: str = '') -> Entry:
    return {'path': to_exact(path), 'kind': kind, 'contentId': content_id}


class Tree:
    def __init__(self, graph: Graph, number: int) -> None:
        """The number -1 gives the empty tree."""
        self.graph = graph
        self.number = number
        self.store, rev = graph.locate(number)
        self.manifest = Manifest(self.store, rev)

    def find(self, path: bytes) -> Optional[File]:
        return self.manifest.find(path) or self.manifest.find(STANDINS + path)

    def entry_of(self, file: File) -> Entry:
        """A large file that was never uploaded has the content of its pointer or stand-in."""
        path, content_id = file.path, None
        if path.startswith(STANDINS):
            path = path[len(STANDINS) :]
            content_id = contents.largefile_id(self.graph, self._short_text(file, 64).strip())
        elif lfs.REQUIREMENT in self.store.repo.requirements:
            revlog = self.store.file_revlog(path)
            pointer = lfs.pointer_at(revlog, revlog.rev(file.node))
            content_id = contents.largefile_id(self.graph, pointer.digest) if pointer else None
        return new_entry(path, KINDS[file.flag], content_id or contents.file_id(file))

    @functools.cached_property
    def subrepos(self) -> Dict[bytes, Entry]:
        """`.hgsubstate` has a line for each: its revision, a space and its path."""
        text = self._short_text(self.manifest.find(b'.hgsubstate'), MOST_SUBREPO_BYTES)
        return {
            path: new_entry(path, 'subrepo', to_exact(revision))
            for revision, path in re.findall(rb'^(\S+) ([^\r\n]+)', text, re.MULTILINE)
            if is_plain(path) and not self.find(path)
        }

    def subrepo_sources(self) -> Dict[bytes, bytes]:
        """`.hgsub` has lines of `path = source`. Its includes and `[subpaths]` patterns are not obeyed."""
        sources = {}
        for line in self._short_text(self.manifest.find(b'.hgsub'), MOST_SUBREPO_BYTES).splitlines():
            if line.startswith(b'['):
                break
            path, equals, source = line.partition(b'=')
            if equals and path.strip() in self.subrepos:
                sources[path.strip()] = source.strip()
        return sources

    def _short_text(self, file: Optional[File], most: int) -> bytes:
        """Empty if the file is missing or longer."""
        if file is None:
            return b''
        revlog = self.store.file_revlog(file.path)
        rev = revlog.rev(file.node)
        return b''.join(revlogs.content(revlog, rev)) if 0 < revlogs.size(revlog, rev) <= most else b''
