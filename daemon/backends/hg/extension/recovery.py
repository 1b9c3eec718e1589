# SPDX-License-Identifier: GPL-2.0-or-later
"""Clears up after a transaction that failed, or whose process died."""

import contextlib
import os
import re
from typing import Any, Dict, Iterator

from mercurial import lock
from mercurial.utils import procutil

from . import durability, reading
from .task import Task

# Holds the name under which one of our processes took the repository's locks. Mercurial breaks a
# dead holder's lock itself, but not after the host name has changed or the process id was reused.
OWNER_FILE = b'faliro-lock-owner'
LOCK_WAIT_SECONDS = b'10'
# Mercurial replaces a file by renaming such a one over it.
TEMPORARY_FILE = re.compile(rb'\..+-\w{8}~')


@contextlib.contextmanager
def owning_locks(repo: Any) -> Iterator[None]:
    """Whatever locks the repository runs in this, in its turn. The note comes first, so no lock is ever without it."""
    place = lock._getlockprefix() + b':'
    if not repo.vfs.tryread(OWNER_FILE).startswith(place):
        _break_own_locks(repo)
    repo.vfs.write(OWNER_FILE, b'%s%d' % (place, procutil.getpid()))
    try:
        yield
    finally:
        repo.vfs.tryunlink(OWNER_FILE)


def _break_own_locks(repo: Any) -> None:
    owner = repo.vfs.tryread(OWNER_FILE)
    if not owner:
        return
    for folder, name in ((repo.vfs, b'wlock'), (repo.svfs, b'lock')):
        # Mercurial takes the second while it breaks the first.
        for held in (name, name + b'.break'):
            with contextlib.suppress(FileNotFoundError):
                if folder.readlock(held) == owner:
                    folder.unlink(held)


def _remove_temporary_files(repo: Any) -> None:
    with repo.wlock(), repo.lock():
        for folder in (repo.vfs, repo.svfs, repo.cachevfs, repo.wcachevfs):
            for name in folder.listdir() if folder.isdir() else []:
                if TEMPORARY_FILE.fullmatch(name):
                    folder.tryunlink(name)


def remove_leftovers(repo: Any, journal: Dict[bytes, int]) -> None:
    """A rollback leaves new revlogs as empty files, their folders, and its own notes. Needs the locks."""
    if repo.svfs.exists(b'journal'):
        return
    for path in (path for path, former_size in journal.items() if former_size == 0):
        with contextlib.suppress(FileNotFoundError):
            if os.path.getsize(path) == 0:
                os.unlink(path)
        folder = os.path.dirname(path)
        # Stops at the first folder that is not empty.
        with contextlib.suppress(OSError):
            while folder != repo.spath:
                os.rmdir(folder)
                folder = os.path.dirname(folder)
    # Where newer versions split an index.
    for folder, _, _ in os.walk(repo.svfs.join(b'data-s'), topdown=False):
        with contextlib.suppress(OSError):
            os.rmdir(folder)
    for vfs in (repo.vfs, repo.svfs):
        for name in vfs.listdir():
            if name.startswith(b'journal.') or name == b'00changelog.i.a' or name.endswith(b'.pending'):
                vfs.tryunlink(name)


def roll_back_abandoned(repo: Any) -> None:
    """A journal that is still there once we hold the locks belongs to nobody."""
    with repo.wlock(), repo.lock():
        journal = durability.read_journal(repo)
        if repo.svfs.exists(b'journal'):
            repo.recover()
        remove_leftovers(repo, journal)
        durability.sync_files(journal)
        durability.sync_top_files(repo)


def recover(task: Task) -> str:
    """The daemon runs no push to this repository meanwhile. Returns the state that is left."""
    repo = task.repo.unfiltered()
    repo.ui.setconfig(b'ui', b'timeout', LOCK_WAIT_SECONDS, b'faliro')
    _break_own_locks(repo)
    with owning_locks(repo):
        roll_back_abandoned(repo)
        _remove_temporary_files(repo)
    repo.invalidate()
    return reading.state_of(repo)
