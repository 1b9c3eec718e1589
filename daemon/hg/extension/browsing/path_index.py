# SPDX-License-Identifier: GPL-2.0-or-later
"""Which changesets name each file. Filelogs cannot tell: they omit removals and repeated changes."""

import hashlib
from array import array
from typing import Any, Dict, Set


def _digest(changelog: Any, count: int) -> bytes:
    return hashlib.sha1(b''.join(map(changelog.node, range(count)))).digest()


class PathIndex:
    """Outlives a push, after which only the new changesets are read. Holds unserved ones too."""

    def __init__(self) -> None:
        self._revs: Dict[bytes, 'array[int]'] = {}
        self._count = 0
        self._digest = b''

    def catch_up(self, changelog: Any) -> None:
        count = len(changelog)
        if count < self._count or _digest(changelog, self._count) != self._digest:
            self._revs, self._count = {}, 0
        for rev in range(self._count, count):
            for path in changelog.readfiles(rev):
                if path not in self._revs:
                    self._revs[path] = array('i')
                self._revs[path].append(rev)
        self._count, self._digest = count, _digest(changelog, count)

    def of_file(self, path: bytes) -> Set[int]:
        return set(self._revs.get(path, ()))

    def below(self, folder: bytes) -> Set[int]:
        prefix = folder + b'/'
        return {rev for path, revs in self._revs.items() if path.startswith(prefix) for rev in revs}
