# SPDX-License-Identifier: GPL-2.0-or-later
"""Merges, squashes and rebases in memory, for reviewing.py."""

from typing import Any, Callable, Dict, List, Optional, Tuple

from mercurial import context, error, extensions, filemerge, merge

from . import topics

Order = Dict[str, Any]
# A changeset, and the one that now holds its changes.
Rewrite = Tuple[bytes, Optional[bytes]]

# A copy on the target's branch is in no topic, and closes nothing.
DROPPED_EXTRAS = (b'branch', b'close', *topics.FIELDS)


class Conflicts(Exception):
    def __init__(self, changeset: Any, paths: List[bytes]) -> None:
        self.changeset: str = changeset.node().hex()
        self.paths = [path.decode('latin-1') for path in sorted(paths)]


def ends(repo: Any, order: Order) -> Tuple[Any, Any]:
    return repo[bytes.fromhex(order['targetHead'])], repo[bytes.fromhex(order['head'])]


def can_fast_forward(repo: Any, order: Order) -> bool:
    """Whether the target can move forward to the source."""
    ours, theirs = ends(repo, order)
    return bool(not order['base'] and ours.branch() == theirs.branch() and ours.isancestorof(theirs))


def _in_memory(ours: Any, theirs: Any, base: Any) -> Any:
    """With a base, applies what `theirs` changed since. Mercurial would stop at the first conflict; this lists all."""
    conflicts: List[bytes] = []

    def merge_file(original: Callable[..., Any], *args: Any, **options: Any) -> Any:
        try:
            result = original(*args, **options)
        except error.InMemoryMergeConflictsError:
            result = (1, False)
        if result[0]:
            conflicts.append(args[4].path())
        return result

    merged = context.overlayworkingctx(ours.repo())
    merged.setbase(ours)
    with extensions.wrappedfunction(filemerge, 'filemerge', merge_file):
        if base is None:
            merge.merge(theirs, wc=merged)
        else:
            merge.graft(ours.repo(), theirs, base, wctx=merged)
    if conflicts:
        raise Conflicts(theirs, conflicts)
    return merged


def merge_whole(repo: Any, order: Order, is_squash: bool = False) -> Any:
    ours, theirs = ends(repo, order)
    if order['base']:
        return _in_memory(ours, theirs, repo[bytes.fromhex(order['base'])])
    # `hg merge` refuses a descendant, and would note copies against a parent that a squash does not have.
    return _in_memory(ours, theirs, ours.ancestor(theirs) if is_squash or can_fast_forward(repo, order) else None)


def _commit(merged: Any, parents: List[Any], message: bytes, user: bytes, date: Any, extra: Dict[bytes, bytes]) -> Any:
    """None in place of a changeset that would be no merge and change nothing."""
    repo, nodes = merged.repo(), [parent.node() for parent in parents]
    commit = merged.tomemctx(
        message, branch=parents[0].branch(), extra=extra, date=date, parents=(*nodes, None)[:2], user=user
    )
    return repo[repo.commitctx(commit)] if commit.files() or len(nodes) > 1 else None


def _rebase(repo: Any, order: Order) -> Tuple[Any, List[Rewrite]]:
    tip, _ = ends(repo, order)
    rewrites: List[Rewrite] = []
    for original in (repo[bytes.fromhex(each)] for each in order['changesets']):
        extra = {key: value for key, value in original.extra().items() if key not in DROPPED_EXTRAS}
        extra[b'rebase_source'] = original.hex()
        merged = _in_memory(tip, original, original.p1())
        copy = _commit(merged, [tip], original.description(), original.user(), original.date(), extra)
        rewrites.append((original.node(), None if copy is None else copy.node()))
        tip = tip if copy is None else copy
    return tip, rewrites


def commit(repo: Any, order: Order) -> Tuple[Any, List[Rewrite]]:
    """Returns the target's new head, which is its old one if nothing is left to add."""
    ours, theirs = ends(repo, order)
    method = order['method']
    if order['fastForward'] or (method == 'rebase' and can_fast_forward(repo, order)):
        return theirs, []
    if method == 'rebase':
        return _rebase(repo, order)
    is_squash = method == 'squash'
    words = (order['message'].encode(), order['user'].encode(), (order['time'], 0))
    made = _commit(merge_whole(repo, order, is_squash), [ours] if is_squash else [ours, theirs], *words, {})
    if made is None:
        return ours, []
    return made, [(bytes.fromhex(each), made.node()) for each in order['changesets'] if is_squash]
