# SPDX-License-Identifier: GPL-2.0-or-later
"""Works out what an open transaction does, for the daemon's protections and quotas."""

import contextlib
import os
from typing import Any, Dict, Iterator, List, NamedTuple, Optional, Set

from mercurial import obsutil

from . import durability, topics
from .task import to_exact

INDEX_ENTRY_BYTES = 64


class Effect(NamedTuple):
    name: bytes
    effect: str
    # Where the ref is left, or the head that a branch gains.
    node: Optional[bytes] = None
    is_new: bool = False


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


def _branch_effects(repo: Any, transaction: Any, before: Branches, first_changeset: int) -> Iterator[Effect]:
    branch_info = topics.branch_reader(repo)
    after = read_branches(repo)
    obsoleted = set(obsutil.getobsoleted(repo, transaction))
    extended = {branch_info(number)[0] for number in range(first_changeset, len(repo)) if number not in after.apart}
    for name in {branch_info(number)[0] for number in obsoleted - before.apart - after.apart}:
        yield Effect(name, 'rewrite')

    for name in before.by_name.keys() - after.by_name.keys():
        yield Effect(name, 'delete')
    for name, new in after.by_name.items():
        old = before.by_name.get(name, topics.Branch([], []))
        # A branch also gains a head when a topic is published or built on.
        for head in set(new.heads).difference(old.heads):
            extended.discard(name)
            yield Effect(name, 'advance', repo.changelog.node(head), is_new=not old.heads)
        if len(new.heads) > max(len(old.heads), 1) or len(new.open_heads) > max(len(old.open_heads), 1):
            yield Effect(name, 'addHead')
        if old.open_heads and not new.open_heads:
            yield Effect(name, 'close')
    for name in extended:
        yield Effect(name, 'advance')


def _bookmark_effects(repo: Any, transaction: Any) -> Iterator[Effect]:
    for name, (old, new) in transaction.changes[b'bookmarks'].items():
        if old == new:
            continue
        if new is None:
            yield Effect(name, 'delete')
        else:
            is_forward = old is None or repo.changelog.isancestor(old, new)
            yield Effect(name, 'advance' if is_forward else 'rewrite', new, is_new=old is None)


def _tag_effects(before: Dict[bytes, bytes], after: Dict[bytes, bytes]) -> Iterator[Effect]:
    for name in before.keys() - after.keys():
        yield Effect(name, 'delete')
    for name, node in after.items():
        if node != before.get(name):
            yield Effect(name, 'rewrite' if name in before else 'advance', node)


def list_effects(
    repo: Any, transaction: Any, before: Branches, first_changeset: int, tags: List[Dict[bytes, bytes]]
) -> List[Dict[str, object]]:
    """`repo` must be unfiltered, so that hidden changesets count too. `tags` are those before and after."""
    by_kind = {
        'branch': _branch_effects(repo, transaction, before, first_changeset),
        'bookmark': _bookmark_effects(repo, transaction),
        'tag': _tag_effects(*tags),
    }
    return [
        {'kind': kind, 'name': to_exact(name), 'effect': effect, 'isNew': is_new, **({'id': node.hex()} if node else {})}
        for kind, effects in by_kind.items()
        for name, effect, node, is_new in effects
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
