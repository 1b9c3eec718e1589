# SPDX-License-Identifier: GPL-2.0-or-later
"""One open repository as its clones see it, with what has been worked out about it."""

import errno
import functools
import hashlib
import itertools
import os
from array import array
from typing import Any, Callable, Dict, Iterable, List, NoReturn, Optional, Sequence, Set, Tuple

from mercurial import encoding, error, hg, util, vfs

from .. import pointers, proposed, topics
from ..failures import Refusal, message_of
from ..reading import RefTable, list_refs
from .rev_index import RevIndex

# Below `.hg`. Whatever changes what is served changes one of these.
WATCHED = b'requires bookmarks store/bookmarks store/00changelog.i store/phaseroots store/obsstore'.split()
# A shorter filelog opens faster than it is worth keeping.
LONG_FILELOG = 256

_serials = itertools.count()


def prepare_mercurial() -> None:
    # One process reads many repositories, so none of them may load extensions into it.
    encoding.environ[b'HGRCSKIPREPO'] = b'1'


def stamp_of(path: bytes) -> List[object]:
    def mark(name: bytes) -> object:
        try:
            found = os.stat(os.path.join(path, b'.hg', name))
        except FileNotFoundError:
            return None
        return found.st_ino, found.st_size, found.st_ctime_ns

    return [mark(name) for name in WATCHED]


class _ReadOnly(vfs.readonlyvfs):  # type: ignore[misc]
    """Fails as a read-only disk does, on which Mercurial does without saving its caches."""

    def __call__(self, path: bytes, mode: bytes = b'r', *args: Any, **options: Any) -> Any:
        if mode not in (b'r', b'rb'):
            raise OSError(errno.EROFS, 'read-only')
        return self.vfs(path, mode, *args, **options)


def _refuse_lock(*_args: Any, **_options: Any) -> NoReturn:
    raise error.LockUnavailable(errno.EROFS, b'read-only', b'lock', b'repository')


def read_only(repo: Any) -> Any:
    """Returns it unfiltered. Saving a cache would hold up a push, or bring back a folder that has just moved."""
    repo = repo.unfiltered()
    repo.cachevfs = _ReadOnly(repo.cachevfs)
    repo.wcachevfs = _ReadOnly(repo.wcachevfs)
    # A filtered view takes its methods from the class.
    repo.__class__ = type('ReadOnlyRepository', (repo.__class__,), {'lock': _refuse_lock, 'wlock': _refuse_lock})
    return repo


def _with_bundle(ui: Any, path: bytes, bundle: str) -> Any:
    try:
        return proposed.open_bundle(ui, path, bundle.encode())
    except (error.LookupError, FileNotFoundError):
        raise Refusal('not_found', 'these changesets, or those that they build on, have been removed')


def _open(ui: Any, path: bytes, bundle: Optional[str]) -> Any:
    try:
        repo = (_with_bundle(ui, path, bundle) if bundle else hg.repository(ui, path)).unfiltered()
    except error.RequirementError as cause:
        raise Refusal('unavailable', message_of(cause))
    repo = read_only(repo)
    # What was reviewed stays readable when it becomes obsolete.
    return repo if bundle else repo.filtered(b'served')


class Store:
    def __init__(
        self, ui: Any, path: bytes, generation: int, earlier: Optional['Store'], bundle: Optional[str]
    ) -> None:
        # Taken first, so that a change during the opening is noticed by the next call.
        self.stamp = stamp_of(path)
        self.serial = next(_serials)
        self.path = path
        self._kept_files = os.path.join(os.path.dirname(bundle.encode()), pointers.KEPT) if bundle else None
        self.generation = generation
        self.repo = _open(ui, path, bundle)
        self.changelog = self.repo.changelog
        self._filelogs = util.lrucachedict(8)
        self._indexes: Dict[str, RevIndex] = earlier._indexes if earlier else {}

    def find(self, node: bytes) -> Optional[int]:
        rev: Optional[int] = self.changelog.index.get_rev(node)
        return None if rev is None or rev < 0 or rev in self.changelog.filteredrevs else rev

    def large_file_paths(self, digest: bytes) -> List[bytes]:
        """Where a large file may lie."""
        kept = [os.path.join(self._kept_files, digest)] if self._kept_files else []
        return [pointers.stored_path(self.path, digest), *kept]

    def file_revlog(self, path: bytes) -> Any:
        revlog = self._filelogs.get(path)
        if revlog is None:
            revlog = self.repo.file(path)._revlog
            if len(revlog) >= LONG_FILELOG:
                self._filelogs[path] = revlog
        return revlog

    @functools.cached_property
    def revs(self) -> Sequence[int]:
        changelog = self.changelog
        return array('i', changelog.revs()) if changelog.filteredrevs else range(len(changelog))

    @functools.cached_property
    def refs(self) -> RefTable:
        return list_refs(self.repo)

    @functools.cached_property
    def closed_branches(self) -> Set[bytes]:
        branches = topics.branches(self.repo.filtered(b'served'), self.in_topics)
        return {name for name, branch in branches.items() if not branch.open_heads}

    @functools.cached_property
    def in_topics(self) -> Dict[int, bytes]:
        return topics.find(self.repo.filtered(b'served'))

    @functools.cached_property
    def refs_version(self) -> str:
        """The same in every process that sees the same refs."""
        table = [sorted(nodes.items()) for nodes in self.refs.values()]
        return hashlib.sha256(repr((table, sorted(self.closed_branches))).encode()).hexdigest()

    @functools.cached_property
    def refs_by_node(self) -> Dict[bytes, List[Tuple[str, bytes]]]:
        found: Dict[bytes, List[Tuple[str, bytes]]] = {}
        for kind, nodes in self.refs.items():
            for name, node in sorted(nodes.items()):
                found.setdefault(node, []).append((kind, name))
        return found

    def on_branch(self, name: bytes) -> Sequence[int]:
        """Unserved revisions may be among them."""
        revs = self.revs if list(self.refs['branch']) == [name] else self._branches.of(name)
        return [rev for rev in revs if rev not in self.in_topics] if self.in_topics else revs

    def in_topic(self, name: bytes) -> Sequence[int]:
        return [rev for rev, topic in self.in_topics.items() if topic == name]

    def children(self, rev: int) -> List[int]:
        """Unserved revisions may be among them."""
        is_adjacent = rev + 1 < len(self.changelog) and rev in self.changelog.index[rev + 1][5:7]
        return [rev + 1] * is_adjacent + list(self._distant_children.of(rev))

    @functools.cached_property
    def paths(self) -> RevIndex:
        """Filelogs would not do: they omit removals and repeated changes."""
        return self._index('paths', self.repo.unfiltered().changelog.readfiles)

    @functools.cached_property
    def _branches(self) -> RevIndex:
        cache = self.repo.revbranchcache()
        return self._index('branches', lambda rev: [cache.branchinfo(rev)[0]])

    @functools.cached_property
    def _distant_children(self) -> RevIndex:
        """Most changesets follow their parent directly, and take no room here."""
        index = self.changelog.index
        return self._index('children', lambda rev: set(index[rev][5:7]) - {rev - 1, -1})

    def _index(self, name: str, keys_of: Callable[[int], Iterable[object]]) -> RevIndex:
        return self._indexes.setdefault(name, RevIndex()).catch_up(self.changelog, keys_of)
