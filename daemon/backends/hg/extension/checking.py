# SPDX-License-Identifier: GPL-2.0-or-later
"""Hashes the new revisions that the bundle worker could not.

Mercurial stores a delta that suits it without ever building the text, so damage
would otherwise show only when someone reads the revision.
"""

import contextlib
from typing import Any, Iterator

from mercurial import error

from . import lfs
from .browsing import revlogs
from .failures import OverLimit
from .task import to_bytes


def _revlogs(repo: Any, first_changeset: int, unchecked: Any) -> Iterator[Any]:
    if unchecked == 'all':
        folders = {b''}
        files = {name for number in range(first_changeset, len(repo)) for name in repo[number].files()}
    else:
        folders = set(map(to_bytes, unchecked['manifests']))
        files = set(map(to_bytes, unchecked['files']))
    yield from (repo.manifestlog.getstorage(folder) for folder in folders)
    yield from (repo.file(name) for name in files)


def _read(storage: Any, number: int) -> int:
    """Returns the size of the text."""
    revlog = getattr(storage, '_revlog', None)
    pointer = None if revlog is None else lfs.pointer_at(revlog, number)
    if pointer and not lfs.matches_node(revlog, number, pointer):
        raise error.StorageError(b'LFS object %s is not the content of its revision' % pointer.digest)
    if revlog is not None and revlogs.is_large(revlog, number):
        return sum(map(len, revlogs.text(revlog, number)))
    return len(storage.rawdata(storage.node(number)))


def check_new_revisions(repo: Any, first_changeset: int, unchecked: Any, size_left: int) -> None:
    for revlog in _revlogs(repo, first_changeset, unchecked):
        first = len(revlog)
        while first > 0 and revlog.linkrev(first - 1) >= first_changeset:
            first -= 1
        for number in range(first, len(revlog)):
            # Reading a revision checks its hash.
            with contextlib.suppress(error.CensoredNodeError):
                size_left -= _read(revlog, number)
            if size_left < 0:
                raise OverLimit('max_push_expanded_size')
