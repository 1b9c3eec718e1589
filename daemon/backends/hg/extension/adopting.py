# SPDX-License-Identifier: GPL-2.0-or-later
"""Takes the revlogs that a bundle worker has built and checked into Mercurial's transaction.

If the repository has the revlog already, or a format that we do not know, the revlog is turned back into a
changegroup, and Mercurial applies that as it does any other.
"""

import contextlib
import os
import shutil
import stat
from typing import Any, Callable, Dict, Iterable, Iterator, Optional, Set, Tuple

from mercurial import changegroup, extensions, util

from .failures import Refusal
from .staged import END_OF_LIST, Revlog, read_stage
from .task import to_text

NEEDED = {b'revlogv1', b'store', b'generaldelta'}
HARMLESS = {
    b'bookmarksinstore',
    b'dirstate-v2',
    b'dotencode',
    b'fncache',
    b'largefiles',
    b'lfs',
    b'persistent-nodemap',
    b'revlog-compression-zstd',
    b'share-safe',
    b'sparserevlog',
}
# From this size on, Mercurial keeps index and data apart.
LARGEST_INLINE = 128 * 1024 - 1

# For each file, the nodes that the new manifests name. Mercurial looks for those that we leave in.
Expected = Dict[bytes, Set[bytes]]


class _Sections:
    """Reads the files of one changegroup after those of another."""

    def __init__(self, *sources: Any) -> None:
        self._sources = list(sources)

    def filelogheader(self) -> Any:
        header = self._sources[0].filelogheader()
        if header or len(self._sources) == 1:
            return header
        del self._sources[0]
        return self.filelogheader()

    def deltaiter(self, *args: Any, **options: Any) -> Any:
        return self._sources[0].deltaiter(*args, **options)


def _move_over(source: bytes, target: bytes) -> None:
    """The target keeps its group and mode. It may be on another file system."""
    status = os.stat(target)
    try:
        os.chown(source, -1, status.st_gid)
        os.chmod(source, stat.S_IMODE(status.st_mode))
        os.replace(source, target)
    except OSError:
        shutil.copyfile(source, target)


def _adopt(repo: Any, transaction: Any, revlog: Revlog, number_of_changeset: Callable[[bytes], int]) -> None:
    is_inline = revlog.data is not None and len(revlog.data) <= LARGEST_INLINE
    index = revlog.index_file(number_of_changeset, revlog.data if is_inline else None)
    files = [(b'i', index)] if is_inline else [(b'd', revlog.data or b''), (b'i', index)]
    for ending, content in files:
        path = revlog.path(ending)
        transaction.add(path, 0)
        with repo.svfs(path, b'wb') as file:
            file.write(content)
        if ending == b'd' and revlog.data is None:
            _move_over(revlog.data_path, repo.svfs.join(path))


def _tick_off(revlog: Revlog, expected: Expected) -> None:
    wanted = expected.get(revlog.name)
    if wanted is None:
        return
    nodes = revlog.nodes()
    if not wanted.issuperset(nodes):
        name = to_text(revlog.name)
        raise Refusal('corrupt_input', f'the bundle has a revision of {name} that no new changeset names')
    wanted.difference_update(nodes)
    if not wanted:
        del expected[revlog.name]


def _can_adopt(repo: Any, revlog: Revlog) -> bool:
    return bool(NEEDED <= repo.requirements <= NEEDED | HARMLESS) and not repo.svfs.exists(revlog.path(b'i'))


def _replay(revlogs: Iterable[Revlog]) -> Any:
    def pieces() -> Iterator[bytes]:
        for revlog in revlogs:
            yield from revlog.as_changegroup()
        yield END_OF_LIST

    return changegroup.getunbundler(b'02', util.chunkbuffer(pieces()), None)


class _Adoption:
    """Wraps the two steps in which Mercurial stores the first changegroup's manifests and files."""

    def __init__(self, folder: bytes, after_each: Callable[[], None]) -> None:
        self._folder = folder
        self._after_each = after_each
        self._has_manifests = self._has_files = False

    def add_manifests(
        self,
        original: Callable[..., None],
        source: Any,
        repo: Any,
        number_of_changeset: Callable[[bytes], int],
        transaction: Any,
        *args: Any,
        **options: Any,
    ) -> None:
        rest = (repo, number_of_changeset, transaction, *args)
        first = None if self._has_manifests else next(read_stage(self._folder))
        self._has_manifests = True
        if first is not None and not first.name:
            if _can_adopt(repo, first):
                _adopt(repo, transaction, first, number_of_changeset)
                # Mercurial may have opened the empty manifest already.
                vars(repo).pop('manifestlog', None)
                repo._filecache.pop(b'manifestlog', None)
                if len(repo.manifestlog.getstorage(b'')) != len(first.records):
                    raise RuntimeError('Mercurial does not see the adopted manifest')
            else:
                original(_replay([first]), *rest, **options)
        original(source, *rest, **options)

    def add_files(
        self,
        original: Callable[..., Tuple[int, int]],
        repo: Any,
        source: Any,
        number_of_changeset: Callable[[bytes], int],
        transaction: Any,
        total: int,
        expected: Expected,
        *args: Any,
        **options: Any,
    ) -> Tuple[int, int]:
        """Returns the numbers of revisions and of files."""
        revisions = files = 0
        declined = set()
        for position, revlog in enumerate([] if self._has_files else read_stage(self._folder)):
            if not revlog.name:
                continue
            files -= revlog.is_continued
            if not _can_adopt(repo, revlog):
                declined.add(position)
                continue
            _tick_off(revlog, expected)
            _adopt(repo, transaction, revlog, number_of_changeset)
            revisions += len(revlog.records)
            files += 1
            self._after_each()
        self._has_files = True
        if declined:
            listed = enumerate(read_stage(self._folder))
            source = _Sections(_replay(revlog for position, revlog in listed if position in declined), source)
        more = original(repo, source, number_of_changeset, transaction, total, expected, *args, **options)
        return revisions + more[0], files + more[1]


@contextlib.contextmanager
def revlogs_from(stage: Optional[str], after_each: Callable[[], None]) -> Iterator[None]:
    if stage is None:
        yield
        return
    adoption = _Adoption(stage.encode(), after_each)
    with extensions.wrappedfunction(changegroup.cg1unpacker, '_unpackmanifests', adoption.add_manifests):
        with extensions.wrappedfunction(changegroup, '_addchangegroupfiles', adoption.add_files):
            yield
