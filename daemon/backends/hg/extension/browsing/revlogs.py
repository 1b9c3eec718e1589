# SPDX-License-Identifier: GPL-2.0-or-later
"""Reads a version of a file piece by piece, where Mercurial would hold all of it several times over.

See `hg help internals.revlogs`. A version is a snapshot with a chain of deltas on top. The first
byte of each says how it is stored: `x` zlib, `(` zstd, `u` plain after that byte, NUL plain. A delta
is a series of hunks in rising order: three big-endian uint32, which are the start and end of what is
replaced and the length of what replaces it, and then those bytes.

The text may start with metadata between two marks, such as the source of a copy.
"""

import hashlib
import itertools
import os
import struct
import zlib
from typing import Any, Iterable, Iterator, List, Optional, Tuple

from mercurial import error
from mercurial.utils import storageutil

from .. import lfs

CHUNK = 128 * 1024
# Mercurial reads shorter texts faster.
LEAST_STREAMED = 2**20
# In a run of versions Mercurial builds each from the one before, so there it reads faster up to this size.
LEAST_LARGE = 16 * 2**20
# Each delta takes a buffer and two frames of Python's stack.
LONGEST_CHAIN = 300
HUNK = struct.Struct('>III')
METADATA_MARK = b'\x01\n'


class _Reader:
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._chunk = b''
        self._place = 0

    def take(self, count: int) -> Iterator[bytes]:
        """Fewer bytes only at the end."""
        while count > 0:
            if self._place == len(self._chunk):
                chunk = next(self._chunks, None)
                if chunk is None:
                    return
                self._chunk, self._place = chunk, 0
            piece = self._chunk[self._place : self._place + count]
            self._place += len(piece)
            count -= len(piece)
            yield piece

    def read(self, count: int) -> bytes:
        return b''.join(self.take(count))


def _stored(revlog: Any, descriptor: int, rev: int) -> Iterator[bytes]:
    start = revlog.start(rev) + ((rev + 1) * revlog.index.entry_size if revlog._inline else 0)
    end = start + revlog.length(rev)
    for place in range(start, end, CHUNK):
        yield os.pread(descriptor, min(CHUNK, end - place), place)


def _inflate(chunks: Iterable[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    for chunk in chunks:
        while chunk:
            yield inflater.decompress(chunk, CHUNK)
            chunk = inflater.unconsumed_tail
    yield inflater.flush()


def _decompress(stored: Iterator[bytes]) -> Iterator[bytes]:
    first = next(stored, b'')
    chunks = itertools.chain([first[1:] if first.startswith(b'u') else first], stored)
    if first.startswith(b'('):
        from mercurial import zstd

        return iter(zstd.ZstdDecompressor().read_to_iter(_Reader(chunks), write_size=CHUNK))
    return _inflate(chunks) if first.startswith(b'x') else chunks


def _apply(base: _Reader, delta: _Reader) -> Iterator[bytes]:
    place = 0
    for header in iter(lambda: delta.read(HUNK.size), b''):
        start, end, length = HUNK.unpack(header)
        yield from base.take(start - place)
        for _ in base.take(end - start):
            pass
        yield from delta.take(length)
        place = end
    yield from base.take(2**63)


def verified(chunks: Iterable[bytes], digest: Any, expected: bytes) -> Iterator[bytes]:
    """Holds the last bytes back until the hash is known, so that damaged content never looks whole."""
    held = bytearray()
    for chunk in chunks:
        if chunk and len(held) >= CHUNK:
            yield bytes(held)
            held.clear()
        digest.update(chunk)
        held += chunk
    if digest.digest() != expected:
        raise error.StorageError(b'the content does not match its hash %s' % expected.hex().encode())
    yield bytes(held)


def _chain(revlog: Any, rev: int, least: int) -> List[int]:
    """Empty unless the text has at least `least` bytes and can be read piece by piece."""
    is_in_bundle = rev > getattr(revlog, 'repotiprev', rev)
    is_ordinary = revlog._format_version == 1 and not revlog.flags(rev) and not is_in_bundle
    chain: List[int] = revlog._deltachain(rev)[0] if is_ordinary and revlog.rawsize(rev) >= least else []
    return chain if len(chain) <= LONGEST_CHAIN else []


def _open(revlog: Any) -> Any:
    return revlog.opener(revlog._indexfile if revlog._inline else revlog._datafile)


def is_large(revlog: Any, rev: int) -> bool:
    return revlog.index[rev][2] >= LEAST_LARGE and bool(_chain(revlog, rev, LEAST_LARGE))


def delta(revlog: Any, rev: int) -> Iterator[bytes]:
    """As it is stored, for a revision that `is_large`."""
    with _open(revlog) as file:
        yield from _decompress(_stored(revlog, file.fileno(), rev))


def text(revlog: Any, rev: int) -> Iterator[bytes]:
    """Checks its hash. Every piece but the last has at least CHUNK bytes. Of a version in LFS, it is the pointer."""
    chain = _chain(revlog, rev, LEAST_STREAMED)
    if not chain:
        yield revlog.rawdata(rev) if revlog.flags(rev) & lfs.FLAG else revlog.revision(rev)
        return
    with _open(revlog) as file:
        chunks, *deltas = (_decompress(_stored(revlog, file.fileno(), link)) for link in chain)
        for hunks in deltas:
            chunks = _apply(_Reader(chunks), _Reader(hunks))
        parents = b''.join(sorted(revlog.parents(revlog.node(rev))))
        yield from verified(chunks, hashlib.sha1(parents), revlog.node(rev))


def patched_start(revlog: Any, base: int, hunks: bytes) -> bytes:
    """The first CHUNK bytes of what a delta makes of a revision."""
    return _Reader(_apply(_Reader(text(revlog, base)), _Reader(iter([hunks])))).read(CHUNK)


def _metadata_length(start: bytes) -> int:
    return start.index(METADATA_MARK, 2) + 2 if start.startswith(METADATA_MARK) else 0


def content(revlog: Any, rev: int) -> Iterator[bytes]:
    chunks = text(revlog, rev)
    start = next(chunks)
    yield start[_metadata_length(start) :]
    yield from chunks


def size(revlog: Any, rev: int) -> int:
    if revlog.iscensored(rev):
        return 0
    if revlog.flags(rev) & lfs.FLAG:
        return int(revlog.rawsize(rev))
    return int(revlog.size(rev)) - _metadata_length(next(text(revlog, rev)))


def copy_source(revlog: Any, rev: int) -> Optional[Tuple[bytes, bytes]]:
    """The path and the node. A copy has no first parent."""
    if revlog.index[rev][5] >= 0 or revlog.iscensored(rev):
        return None
    pointer = lfs.pointer_at(revlog, rev)
    metadata = pointer.metadata if pointer else storageutil.parsemeta(next(text(revlog, rev)))[0] or {}
    if b'copy' not in metadata or b'copyrev' not in metadata:
        return None
    return metadata[b'copy'], bytes.fromhex(metadata[b'copyrev'].decode())
