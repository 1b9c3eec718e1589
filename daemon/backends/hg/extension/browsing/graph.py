# SPDX-License-Identifier: GPL-2.0-or-later
"""The served changesets of one repository, or of two.

Mercurial's own union reads all of the second repository when it opens, and shows its secret
changesets. Here a changeset is read from whichever repository serves it, which then also holds
all of its ancestors and files.

A changeset's number is its revision in the first repository, or else its revision in the second
plus the length of the first. So parents always have lower numbers than their children.
"""

import re
from array import array
from typing import Any, Callable, Iterable, List, Optional, Sequence, Set, Tuple

from mercurial import ancestor, util

from ..failures import Refusal
from .store import Store

FULL_HASH = re.compile('[0-9a-f]{40}')
MOST_REMEMBERED_NUMBERS = 2_000_000


class Graph:
    def __init__(self, stores: Sequence[Store]) -> None:
        self.stores = stores
        self.first = stores[0]
        self._offset = len(self.first.changelog)
        self._selections = util.lrucachedict(64, maxcost=MOST_REMEMBERED_NUMBERS)

    def find(self, node: bytes) -> Optional[int]:
        for store, offset in zip(self.stores, (0, self._offset)):
            rev = store.find(node)
            if rev is not None:
                return offset + rev
        return None

    def number(self, changeset_id: str) -> int:
        number = self.find(bytes.fromhex(changeset_id)) if FULL_HASH.fullmatch(changeset_id) else None
        if number is None:
            raise Refusal('not_found', 'there is no changeset `%s`' % changeset_id)
        return number

    def numbers_in(self, store: Store, revs: Iterable[int]) -> Iterable[int]:
        """Of those revisions that the repository serves."""
        served = (rev for rev in revs if rev >= 0 and rev not in store.changelog.filteredrevs)
        if store is self.first:
            return served
        return (self.number(store.changelog.node(rev).hex()) for rev in served)

    def locate(self, number: int) -> Tuple[Store, int]:
        return (self.first, number) if number < self._offset else (self.stores[1], number - self._offset)

    def context(self, number: int) -> Any:
        store, rev = self.locate(number)
        return store.repo[rev]

    def id_of(self, number: int) -> str:
        store, rev = self.locate(number)
        return str(store.changelog.node(rev).hex())

    def parents(self, number: int) -> List[int]:
        store, rev = self.locate(number)
        revs = store.changelog.index[rev][5:7]
        if store is self.first:
            return [rev for rev in revs if rev >= 0]
        return list(self.numbers_in(store, revs))

    def children(self, number: int) -> List[int]:
        node = bytes.fromhex(self.id_of(number))
        found: Set[int] = set()
        for store in self.stores:
            rev = store.find(node)
            if rev is not None:
                found.update(self.numbers_in(store, store.children(rev)))
        return sorted(found)

    def merge_bases(self, one: int, other: int) -> List[int]:
        """Newest first."""
        if min(one, other) in self.parents(max(one, other)):
            return [min(one, other)]
        if max(one, other) < self._offset:
            bases = self.first.changelog.index.commonancestorsheads(one, other)
        else:
            bases = ancestor.commonancestorsheads(self.parents, one, other)
        return sorted(bases, reverse=True)

    def ancestors(self, heads: Sequence[int], excluded: Sequence[int] = ()) -> Sequence[int]:
        """The heads and their ancestors, without the excluded and theirs."""

        def walk() -> Iterable[int]:
            if excluded or not heads or max(heads) >= self._offset:
                search = ancestor.incrementalmissingancestors(self.parents, excluded)
                return list(search.missingancestors(heads))
            # In C. Every changeset descends from the null revision, which is the first of the result.
            return sorted(self.first.changelog.reachableroots(-1, list(heads), [-1], includepath=True))[1:]

        return self.remember(('ancestors', tuple(heads), tuple(excluded)), walk)

    def remember(self, key: object, select: Callable[[], Iterable[int]]) -> Sequence[int]:
        """Gives the selected numbers in rising order."""
        numbers: Optional[Sequence[int]] = self._selections.get(key)
        if numbers is None:
            numbers = array('i', sorted(select()))
            self._selections.insert(key, numbers, cost=len(numbers))
        return numbers
