# SPDX-License-Identifier: GPL-2.0-or-later
"""Flushes a transaction to disk, which Mercurial leaves to the operating system."""

import contextlib
import os
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Callable, Dict, Iterable, Iterator, List, Optional, Set, Tuple

from mercurial import extensions, util

# Flushes that overlap share the file system's commits.
THREADS = 16
_flushers = ThreadPoolExecutor(THREADS)
ROUND_SECONDS = 0.05

# Inode, size and time of change. A transaction only appends to a revlog or replaces it.
Stamp = Tuple[int, int, int]


def _parse_journal(repo: Any, lines: bytes) -> Dict[bytes, int]:
    sizes = {}
    for line in lines.split(b'\n'):
        name, _, size = line.partition(b'\0')
        if size.isdigit():
            sizes[repo.svfs.join(name)] = int(size)
    return sizes


def read_journal(repo: Any) -> Dict[bytes, int]:
    """The path and former size of each file that the open or abandoned transaction appended to."""
    return _parse_journal(repo, repo.svfs.tryread(b'journal'))


def _stamp_of(status: os.stat_result) -> Stamp:
    return status.st_ino, status.st_size, status.st_ctime_ns


def _stamp(path: bytes) -> Optional[Stamp]:
    try:
        return _stamp_of(os.stat(path))
    except FileNotFoundError:
        return None


def _sync_each(paths: List[bytes]) -> Dict[bytes, Stamp]:
    """Returns how each file was before its flush."""
    stamps = {}
    for path in paths:
        try:
            descriptor = os.open(path, os.O_RDONLY)
        except FileNotFoundError:
            continue
        try:
            stamps[path] = _stamp_of(os.fstat(descriptor))
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    return stamps


def sync_files(paths: Iterable[bytes]) -> Dict[bytes, Stamp]:
    listed = list(paths)
    shares = [listed[start::THREADS] for start in range(min(THREADS, len(listed)))]
    return {path: stamp for stamps in _flushers.map(_sync_each, shares) for path, stamp in stamps.items()}


@contextlib.contextmanager
def replacing_safely() -> Iterator[None]:
    """Mercurial renames a new file over a revlog to split it or to break its hard link. The old one was on disk."""

    def rename(original: Callable[[bytes, bytes], None], source: bytes, target: bytes) -> None:
        if target.endswith((b'.i', b'.d', b'/bookmarks')) and os.path.exists(target):
            # An index that was split is of no use without its data.
            sync_files([source, target[:-1] + b'd'] if target.endswith(b'.i') else [source])
        original(source, target)

    with extensions.wrappedfunction(util, 'rename', rename):
        yield


class RevlogFlusher:
    """Flushes the revlogs of one transaction, most of them while Mercurial writes the next."""

    def __init__(self, repo: Any) -> None:
        self._repo = repo
        self._journal_offset = 0
        self._next_round = time.monotonic() + ROUND_SECONDS
        self._rounds: List['Future[Dict[bytes, Stamp]]'] = []
        self._flushed: Dict[bytes, Stamp] = {}
        # By the file system's clock: the journal has just been made.
        self._begun_at = os.stat(repo.svfs.join(b'journal')).st_ctime_ns

    def catch_up(self) -> None:
        """Between revlogs, starts on those that were written since the last round."""
        if time.monotonic() < self._next_round:
            return
        self._next_round = time.monotonic() + ROUND_SECONDS
        with self._repo.svfs(b'journal') as journal:
            journal.seek(self._journal_offset)
            lines = journal.read().rpartition(b'\n')[0]
        if lines:
            self._journal_offset += len(lines) + 1
            self._rounds.append(_flushers.submit(_sync_each, list(_parse_journal(self._repo, lines))))

    def finish(self) -> None:
        """Before the changelog refers to them. With the journal, which can undo them."""
        # The system reports a failed write only once, so an early failure must count.
        for each in self._rounds:
            self._flushed.update(each.result())
        notes = [self._repo.svfs.join(name) for name in (b'journal', b'journal.backupfiles')]
        self._flushed.update(sync_files([*notes, self._repo.spath, *self._unflushed()]))

    def seal(self) -> None:
        """After Mercurial's own last steps, in which newer versions put the indexes that they split in place."""
        sync_files([*self._unflushed(), *_top_files(self._repo)])

    def _unflushed(self) -> List[bytes]:
        """The revlogs in the store's folders, and those folders, that have changed since their last flush."""
        store = self._repo.spath
        journal = read_journal(self._repo)
        folders: Set[bytes] = set()
        for path in journal:
            folder = os.path.dirname(path)
            while folder != store and folder.startswith(store) and folder not in folders:
                folders.add(folder)
                folder = os.path.dirname(folder)
        stamps = {path: _stamp(path) for path in (*journal, *folders)}
        return [
            path
            for path, stamp in stamps.items()
            if stamp and stamp != self._flushed.get(path) and (path in journal or stamp[2] >= self._begun_at)
        ]


def _top_files(repo: Any) -> List[bytes]:
    """The changelog, phases, markers, bookmarks and the list of files."""
    folders = {repo.path, repo.spath}
    files = [
        entry.path
        for folder in folders
        for entry in os.scandir(folder)
        if not entry.name.startswith((b'undo', b'journal', b'faliro'))
        and entry.is_file(follow_symlinks=False)
    ]
    return [*files, *folders]


def sync_top_files(repo: Any) -> None:
    sync_files(_top_files(repo))
