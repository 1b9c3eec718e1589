# SPDX-License-Identifier: GPL-2.0-or-later
"""Flushes a transaction to disk, which Mercurial leaves to the operating system."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Dict, Iterable, List, Set

# Flushes that overlap share the file system's commits.
THREADS = 16
_flushers = ThreadPoolExecutor(THREADS)


def read_journal(repo: Any) -> Dict[bytes, int]:
    """The path and former size of each file that the open or abandoned transaction appended to."""
    sizes = {}
    for line in repo.svfs.tryread(b'journal').split(b'\n'):
        name, _, size = line.partition(b'\0')
        if size.isdigit():
            sizes[repo.svfs.join(name)] = int(size)
    return sizes


def _sync_each(paths: List[bytes]) -> None:
    for path in paths:
        try:
            descriptor = os.open(path, os.O_RDONLY)
        except FileNotFoundError:
            continue
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def sync_files(paths: Iterable[bytes]) -> None:
    listed = list(paths)
    list(_flushers.map(_sync_each, [listed[start::THREADS] for start in range(min(THREADS, len(listed)))]))


def sync_revlogs(repo: Any) -> None:
    """Before the changelog refers to them. With the journal, which can undo them."""
    journal = read_journal(repo)
    folders: Set[bytes] = {repo.spath}
    for path, former_size in journal.items():
        folder = os.path.dirname(path)
        while former_size == 0 and folder.startswith(repo.spath) and folder not in folders:
            folders.add(folder)
            folder = os.path.dirname(folder)
    sync_files([repo.svfs.join(b'journal'), *journal, *folders])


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
