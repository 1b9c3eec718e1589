# SPDX-License-Identifier: GPL-2.0-or-later
"""Searches a manifest's text in place, so that a folder costs what it holds and not what the tree does.

The text has a line for each file, sorted by path: the path, a NUL, the file's node in 40 hexadecimal
digits, and `x` for an executable or `l` for a link.
"""

from typing import Any, Iterator, NamedTuple, Optional, Tuple

from mercurial import manifest, mdiff, util

from .store import Store

_texts = util.lrucachedict(64, maxcost=48 * 2**20)


class File(NamedTuple):
    path: bytes
    node: bytes
    flag: bytes


def _load(store: Store, node: bytes) -> bytes:
    manifests = store.repo.manifestlog
    if b'treemanifest' in store.repo.requirements:
        files = sorted(manifests[node].read().iterentries())
        return b''.join(b'%s\0%s%s\n' % (path, file.hex().encode(), flag) for path, file, flag in files)
    storage = manifests.getstorage(b'')
    # With a bundle it is a revlog itself, and the inner one lacks what the bundle adds.
    revlog = storage if hasattr(storage, 'repotiprev') else storage._revlog
    rev = revlog.rev(node)
    base = revlog.deltaparent(rev)
    known = _texts.get((store.serial, revlog.node(base))) if base >= 0 else None
    return bytes(revlog.revision(node) if known is None else mdiff.patch(known, revlog.revdiff(base, rev)))


class Manifest:
    def __init__(self, store: Store, rev: int) -> None:
        node = store.changelog.changelogrevision(rev).manifest
        text = b'' if node == store.repo.nullid else _texts.get((store.serial, node))
        if text is None:
            text = _load(store, node)
            _texts.insert((store.serial, node), text, cost=len(text))
        self._text: bytes = text

    def find(self, path: bytes) -> Optional[File]:
        start = self._seek(path)
        file = self._file_at(start)[0] if start < len(self._text) else None
        return file if file and file.path == path else None

    def span(self, prefix: bytes) -> range:
        """Where the lines below a folder are. `prefix` is empty, or ends with a slash."""
        if not prefix:
            return range(len(self._text))
        # `0` is the byte after the slash.
        return range(self._seek(prefix), self._seek(prefix[:-1] + b'0'))

    def files(self, start: int, stop: int) -> Iterator[Tuple[File, int]]:
        """Each with the place of the next line."""
        while start < stop:
            file, start = self._file_at(start)
            yield file, start

    def children(self, prefix: bytes) -> Iterator[Tuple[bytes, Optional[File]]]:
        """The names in a folder, with None for those of folders."""
        span = self.span(prefix)
        start = span.start
        while start < span.stop:
            file, start = self._file_at(start)
            name, slash, _ = file.path[len(prefix) :].partition(b'/')
            yield name, None if slash else file
            if slash:
                start = self._seek(prefix + name + b'0')

    def differences(self, other: 'Manifest') -> Iterator[Tuple[Optional[File], Optional[File]]]:
        for path, sides in self._parsed().diff(other._parsed()).items():
            before, after = (File(path, node, flag) if node else None for node, flag in sides)
            yield before, after

    def _parsed(self) -> Any:
        return manifest.manifestdict(20, self._text)

    def _file_at(self, start: int) -> Tuple[File, int]:
        end = self._text.index(b'\n', start)
        path, _, rest = self._text[start:end].partition(b'\0')
        return File(path, bytes.fromhex(rest[:40].decode()), rest[40:]), end + 1

    def _seek(self, path: bytes) -> int:
        """The start of the first line whose path is not less than this one."""
        text = self._text
        low, high = 0, len(text)
        while low < high:
            start = text.rfind(b'\n', 0, (low + high) // 2) + 1
            if text[start : text.index(b'\0', start)] < path:
                low = text.index(b'\n', start) + 1
            else:
                high = start
        return low
