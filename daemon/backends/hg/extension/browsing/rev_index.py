# SPDX-License-Identifier: GPL-2.0-or-later
"""Indexes revisions by a key, such as a path, that would otherwise take a walk through the changelog."""

import hashlib
from array import array
from typing import Any, Callable, Dict, Iterable, Sequence, Set


class RevIndex:
    """Outlives a push, after which only the new changesets are read. Holds unserved ones too."""

    def __init__(self) -> None:
        self._revs: Dict[Any, 'array[int]'] = {}
        self._count = 0
        # A hash of the nodes that have been indexed, to notice a strip.
        self._digest = b''

    def catch_up(self, changelog: Any, keys_of: Callable[[int], Iterable[object]]) -> 'RevIndex':
        nodes = [changelog.index[rev][7] for rev in range(len(changelog))]
        if hashlib.sha1(b''.join(nodes[: self._count])).digest() != self._digest:
            self._revs, self._count = {}, 0
        for rev in range(self._count, len(nodes)):
            for key in keys_of(rev):
                if key not in self._revs:
                    self._revs[key] = array('i')
                self._revs[key].append(rev)
        self._count, self._digest = len(nodes), hashlib.sha1(b''.join(nodes)).digest()
        return self

    def of(self, key: object) -> Sequence[int]:
        return self._revs.get(key, ())

    def below(self, folder: bytes) -> Set[int]:
        """Where the keys are paths."""
        prefix = folder + b'/'
        return {rev for path, revs in self._revs.items() if path.startswith(prefix) for rev in revs}
