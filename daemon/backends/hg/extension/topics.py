# SPDX-License-Identifier: GPL-2.0-or-later
"""Tells topics from branches, whether or not the `topic` extension is loaded.

A topic is a name in the extra fields of a changeset, and counts only until that is public. Its changesets are
on a named branch, but are not that branch's heads.
"""

from typing import Any, Callable, Collection, Dict, List, NamedTuple, Tuple

from mercurial import localrepo

FIELDS = (b'topic-namespace', b'topic')
# Since version 11, the extension makes Mercurial's caches call a topic's branch `branch//topic`.
SEPARATOR = b'//'
# With more drafts than this, reading each would slow down every push. Topics are then sought from the heads down.
MOST_DRAFTS_READ = 2000


class Branch(NamedTuple):
    # Revisions, oldest first.
    heads: List[int]
    open_heads: List[int]

    @property
    def tip(self) -> int:
        return (self.open_heads or self.heads)[-1]


def name_of(changeset: Any) -> bytes:
    """With its namespace, as `namespace/topic`. Empty if it is in none."""
    extra = changeset.extra() if changeset.mutable() else {}
    namespace, topic = (extra.get(field, b'') for field in FIELDS)
    return b'%s/%s' % (namespace, topic) if topic and namespace not in (b'', b'none') else bytes(topic)


def branch_reader(repo: Any) -> Callable[[int], Tuple[bytes, bool]]:
    """Gives a revision's named branch, and whether it closes that."""
    cached, stored = repo.revbranchcache().branchinfo, repo.changelog.branchinfo

    def read(number: int) -> Tuple[bytes, bool]:
        name, closes = cached(number)
        return (stored(number)[0] if SEPARATOR in name else name), closes

    return read


def _cached_heads(view: Any) -> Dict[bytes, List[int]]:
    # Some versions of the extension override this method, and make up `branch:topic` there. Others would save
    # their own names in the cache that every Mercurial reads.
    with view.ui.configoverride({(b'_internal', b'tns-disable-fqbn'): True}):
        branches = localrepo.localrepository.branchmap(view)
    return {name: [view.changelog.rev(node) for node in nodes] for name, nodes, _, _ in branches.iterbranches()}


def find(served: Any) -> Dict[int, bytes]:
    """The topic of each revision that has one."""
    drafts = served.revs(b'draft()')
    if len(drafts) <= MOST_DRAFTS_READ:
        pending = list(drafts)
    else:
        pending = [*served.changelog.headrevs(), *(head for heads in _cached_heads(served).values() for head in heads)]
    found: Dict[int, bytes] = {}
    while pending:
        number = pending.pop()
        name = b'' if number < 0 or number in found else name_of(served[number])
        if name:
            found[number] = name
            pending += served.changelog.parentrevs(number)
    return found


def tips(served: Any, found: Dict[int, bytes]) -> Dict[bytes, int]:
    """The newest revision of each topic that is not obsolete."""
    return {name: number for number, name in sorted(found.items()) if not served[number].obsolete()}


def branches(served: Any, left_out: Collection[int]) -> Dict[bytes, Branch]:
    """The named branches as they would be without these drafts."""
    info = branch_reader(served)
    cached = _cached_heads(served)
    heads = {name: numbers for name, numbers in cached.items() if SEPARATOR not in name}
    made_up = [numbers[0] for name, numbers in cached.items() if SEPARATOR in name and numbers]
    stale = {info(number)[0] for number in (*left_out, *made_up)}
    if stale:
        candidates: Dict[bytes, List[int]] = {name: [] for name in stale}
        public = [number for numbers in _cached_heads(served.filtered(b'immutable')).values() for number in numbers]
        for number in (*public, *served.revs(b'draft() - obsolete()')):
            if number not in left_out:
                candidates.get(info(number)[0], []).append(number)
        for name, numbers in candidates.items():
            heads[name] = sorted(served.revs(b'%ld - ::parents(%ld)', numbers, numbers))
    return {
        name: Branch(numbers, [number for number in numbers if not info(number)[1]])
        for name, numbers in heads.items()
        if numbers
    }
