# SPDX-License-Identifier: GPL-2.0-or-later
"""Flushes a transaction to disk, which Mercurial leaves to the operating system."""

import os
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Dict, Iterable, List, Optional, Set, Tuple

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


def _has_stamp(path: bytes, stamp: Optional[Stamp]) -> bool:
    try:
        return stamp is not None and _stamp_of(os.stat(path)) == stamp
    except FileNotFoundError:
        return False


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


def sync_files(paths: Iterable[bytes]) -> None:
    listed = list(paths)
    list(_flushers.map(_sync_each, [listed[start::THREADS] for start in range(min(THREADS, len(listed)))]))


class RevlogFlusher:
    """Flushes the revlogs of one transaction, most of them while Mercurial writes the next."""

    def __init__(self, repo: Any) -> None:
        self._repo = repo
        self._journal_offset = 0
        self._next_round = time.monotonic() + ROUND_SECONDS
        self._rounds: List['Future[Dict[bytes, Stamp]]'] = []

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
        repo = self._repo
        # The system reports a failed write only once, so an early failure must count.
        flushed = {path: stamp for each in self._rounds for path, stamp in each.result().items()}
        journal = read_journal(repo)
        folders: Set[bytes] = {repo.spath}
        for path, former_size in journal.items():
            folder = os.path.dirname(path)
            while former_size == 0 and folder.startswith(repo.spath) and folder not in folders:
                folders.add(folder)
                folder = os.path.dirname(folder)
        changed = [path for path in journal if not _has_stamp(path, flushed.get(path))]
        sync_files([repo.svfs.join(b'journal'), *changed, *folders])


def sync_top_files(repo: Any) -> None:
    """The changelog, phases, markers, bookmarks and the list of files."""
    folders = {repo.path, repo.spath}
    files = [
        entry.path
        for folder in folders
        for entry in os.scandir(folder)
        if not entry.name.startswith((b'undo', b'journal', b'faliro'))
        and entry.is_file(follow_symlinks=False)
    ]
    sync_files([*files, *folders])
