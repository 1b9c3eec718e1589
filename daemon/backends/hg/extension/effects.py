# SPDX-License-Identifier: GPL-2.0-or-later
"""Works out what an open transaction does, for the daemon's protected branches and quotas."""

import contextlib
import os
from typing import Any, Dict, Iterator, List, NamedTuple, Tuple

from mercurial import obsutil

from . import durability
from .task import to_exact

INDEX_ENTRY_BYTES = 64


class Heads(NamedTuple):
    total: int
    open: int


def count_heads(repo: Any) -> Dict[bytes, Heads]:
    branches = repo.filtered(b'served').branchmap()
    return {
        name: Heads(len(heads), len(branches.branchheads(name)))
        for name, heads, _, _ in branches.iterbranches()
    }


def _branch_effects(
    repo: Any, transaction: Any, before: Dict[bytes, Heads], first_changeset: int
) -> Iterator[Tuple[bytes, str]]:
    branch_info = repo.revbranchcache().branchinfo
    for name in {branch_info(number)[0] for number in range(first_changeset, len(repo))}:
        yield name, 'advance'
    for name in {branch_info(number)[0] for number in obsutil.getobsoleted(repo, transaction)}:
        yield name, 'rewrite'
    after = count_heads(repo)
    for name in before.keys() - after.keys():
        yield name, 'delete'
    for name, heads in after.items():
        old = before.get(name, Heads(0, 0))
        if heads.total > max(old.total, 1) or heads.open > max(old.open, 1):
            yield name, 'addHead'
        if old.open and not heads.open:
            yield name, 'close'


def _bookmark_effects(repo: Any, transaction: Any) -> Iterator[Tuple[bytes, str]]:
    for name, (old, new) in transaction.changes[b'bookmarks'].items():
        if old == new:
            continue
        if new is None:
            yield name, 'delete'
        elif old is None or repo.changelog.isancestor(old, new):
            yield name, 'advance'
        else:
            yield name, 'rewrite'


def list_effects(
    repo: Any, transaction: Any, heads_before: Dict[bytes, Heads], first_changeset: int
) -> List[Dict[str, str]]:
    """`repo` must be unfiltered, so that hidden changesets count too."""
    by_kind = {
        'branch': _branch_effects(repo, transaction, heads_before, first_changeset),
        'bookmark': _bookmark_effects(repo, transaction),
    }
    return [
        {'kind': kind, 'name': to_exact(name), 'effect': effect}
        for kind, effects in by_kind.items()
        for name, effect in effects
    ]


def added_bytes(repo: Any, first_changeset: int) -> int:
    """The changelog is counted by its entries, since Mercurial may still hold them in memory."""
    changelog = repo.changelog
    total: int = sum(
        INDEX_ENTRY_BYTES + changelog.length(number) for number in range(first_changeset, len(repo))
    )
    for path, former_size in durability.read_journal(repo).items():
        if not os.path.basename(path).startswith(b'00changelog.') or os.path.dirname(path) != repo.spath:
            with contextlib.suppress(FileNotFoundError):
                total += os.stat(path).st_size - former_size
    return max(total, 0)
