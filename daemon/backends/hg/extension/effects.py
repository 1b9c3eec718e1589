# SPDX-License-Identifier: GPL-2.0-or-later
"""Works out what an open transaction does, for the daemon's protected branches and quotas."""

import contextlib
import os
from typing import Any, Dict, Iterator, List, NamedTuple, Set, Tuple

from mercurial import obsutil

from . import durability, topics
from .task import to_exact

INDEX_ENTRY_BYTES = 64


class Branches(NamedTuple):
    by_name: Dict[bytes, topics.Branch]
    # The revisions in topics that no branch builds on, which protections do not cover.
    apart: Set[int]


def read_branches(repo: Any) -> Branches:
    served = repo.filtered(b'served')
    # Without the extension, every client takes a topic for part of its branch.
    apart = set(topics.find(served) if getattr(repo, 'hastopicext', False) else ())
    by_name = topics.branches(served, apart)
    heads = [number for branch in by_name.values() for number in branch.heads]
    built_on = set(served.revs(b'%ld and ::%ld', apart, heads)) if apart else set()
    return Branches(topics.branches(served, apart - built_on) if built_on else by_name, apart - built_on)


def _branch_effects(repo: Any, transaction: Any, before: Branches, first_changeset: int) -> Iterator[Tuple[bytes, str]]:
    branch_info = topics.branch_reader(repo)
    after = read_branches(repo)
    obsoleted = set(obsutil.getobsoleted(repo, transaction))
    for name in {branch_info(number)[0] for number in range(first_changeset, len(repo)) if number not in after.apart}:
        yield name, 'advance'
    for name in {branch_info(number)[0] for number in obsoleted - before.apart - after.apart}:
        yield name, 'rewrite'

    for name in before.by_name.keys() - after.by_name.keys():
        yield name, 'delete'
    for name, new in after.by_name.items():
        old = before.by_name.get(name, topics.Branch([], []))
        # As when a topic is published or built on.
        if not set(new.heads).issubset(old.heads):
            yield name, 'advance'
        if len(new.heads) > max(len(old.heads), 1) or len(new.open_heads) > max(len(old.open_heads), 1):
            yield name, 'addHead'
        if old.open_heads and not new.open_heads:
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


def list_effects(repo: Any, transaction: Any, before: Branches, first_changeset: int) -> List[Dict[str, str]]:
    """`repo` must be unfiltered, so that hidden changesets count too."""
    by_kind = {
        'branch': _branch_effects(repo, transaction, before, first_changeset),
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
