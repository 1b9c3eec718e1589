# SPDX-License-Identifier: GPL-2.0-or-later
"""Finds the versions of files that stand for large ones: LFS pointers, and the stand-ins of largefiles."""

import os
import re
from typing import Any, Dict, Iterable, List, Optional, Set

from . import lfs
from .task import to_exact

# The stand-in of a largefile has the same path below this folder, and holds the hash of the content.
STANDINS = b'.hglf/'
LONGEST_STANDIN = 2000
# Below a pull request's folder; see daemon/vcs/contract/large-files.ts.
KEPT = b'large'

# A `Pointer` of that file.
Found = Dict[str, Any]


def shown_path(path: bytes) -> bytes:
    return path[len(STANDINS) :] if path.startswith(STANDINS) else path


def stored_path(repo_path: bytes, digest: bytes) -> bytes:
    return lfs.object_path(repo_path, digest) if len(digest) == 64 else os.path.join(repo_path, b'.hg', b'largefiles', digest)


def _pointer(log: Any, path: bytes, rev: int) -> Optional[Found]:
    pointer = lfs.pointer_at(log._revlog, rev)
    if pointer:
        return {'digest': pointer.digest.decode(), 'size': pointer.size, 'path': to_exact(path)}
    if not path.startswith(STANDINS) or log._revlog.rawsize(rev) > LONGEST_STANDIN or log.iscensored(rev):
        return None
    digest = log.read(log.node(rev)).strip()
    if not re.fullmatch(b'[0-9a-f]{40}', digest):
        return None
    return {'digest': digest.decode(), 'size': None, 'path': to_exact(shown_path(path))}


def _candidates(repo: Any, revs: Iterable[int], assume_lfs: bool) -> Set[bytes]:
    changed = {path for rev in revs for path in repo.changelog.readfiles(rev)}
    return changed if assume_lfs else {path for path in changed if path.startswith(STANDINS)}


def _distinct(found: Iterable[Optional[Found]]) -> List[Found]:
    return list({each['digest']: each for each in found if each}.values())


def since(repo: Any, first_changeset: int = 0, assume_lfs: bool = False) -> List[Found]:
    """Those that the changesets from this number on have added. `assume_lfs` is for a repository that does not require LFS yet."""
    repo = repo.unfiltered()
    found = []
    paths = _candidates(repo, range(first_changeset, len(repo)), assume_lfs or lfs.REQUIREMENT in repo.requirements)
    for path in sorted(paths):
        log = repo.file(path)
        found += [_pointer(log, path, rev) for rev in range(len(log)) if log.linkrev(rev) >= first_changeset]
    return _distinct(found)


def in_changesets(repo: Any, revs: Iterable[int]) -> List[Found]:
    """Those that these changesets change a file to, whichever changeset stored them first."""
    repo, revs = repo.unfiltered(), list(revs)
    logs = {}
    for path in _candidates(repo, revs, lfs.REQUIREMENT in repo.requirements):
        log = repo.file(path)
        if path.startswith(STANDINS) or any(log._revlog.flags(rev) & lfs.FLAG for rev in range(len(log))):
            logs[path] = log
    return _distinct(
        _pointer(logs[path], path, logs[path].rev(changeset.filenode(path)))
        for changeset in (repo[rev] for rev in (revs if logs else ()))
        for path in changeset.files()
        if path in logs and path in changeset
    )


def has_lfs(found: List[Found]) -> bool:
    return any(each['size'] is not None for each in found)
