# SPDX-License-Identifier: GPL-2.0-or-later
"""Reads the revlogs that a bundle worker has built. workers/bundle/stage.ts states the format."""

import io
import os
import struct
import zlib
from typing import BinaryIO, Callable, Iterator, List, NamedTuple, Optional

HEADING = struct.Struct('>iiii')
ENTRY = struct.Struct('>Qiiiiii20s12x')
NODE_BYTES = 20
RECORD_BYTES = ENTRY.size + NODE_BYTES
NULL_NODE = bytes(NODE_BYTES)
# The first entry's offset is zero, so its place holds the version and these flags.
VERSION_1, INLINE, GENERAL_DELTA = 1, 1 << 16, 1 << 17
END_OF_LIST = bytes(4)


class Revlog(NamedTuple):
    # Empty for the manifest.
    name: bytes
    records: List[bytes]
    # None if it lies at `data_path`.
    data: Optional[bytes]
    data_path: bytes
    # The bundle has further revisions of the file.
    is_continued: bool

    def path(self, ending: bytes) -> bytes:
        return b'data/%s.%s' % (self.name, ending) if self.name else b'00manifest.' + ending

    def nodes(self) -> List[bytes]:
        return [record[32 : 32 + NODE_BYTES] for record in self.records]

    def index_file(self, number_of_changeset: Callable[[bytes], int], inline_data: Optional[bytes]) -> bytes:
        """With each entry followed by its chunk, if the data is given."""
        pieces = []
        start = 0
        for record in self.records:
            link = number_of_changeset(record[ENTRY.size :]).to_bytes(4, 'big', signed=True)
            pieces.append(record[:20] + link + record[24 : ENTRY.size])
            if inline_data is not None:
                end = start + int.from_bytes(record[8:12], 'big')
                pieces.append(inline_data[start:end])
                start = end
        flags = VERSION_1 | GENERAL_DELTA | (0 if inline_data is None else INLINE)
        pieces[0] = flags.to_bytes(4, 'big') + pieces[0][4:]
        return b''.join(pieces)

    def as_changegroup(self) -> Iterator[bytes]:
        """Its section of a changegroup of version 02."""
        if self.name:
            yield _chunk_length(len(self.name)) + self.name
        # Revision -1 is the null revision.
        nodes = [*self.nodes(), NULL_NODE]
        data: BinaryIO = open(self.data_path, 'rb') if self.data is None else io.BytesIO(self.data)
        with data:
            for number, record in enumerate(self.records):
                _, chunk_bytes, text_bytes, base, _, first, second, node = ENTRY.unpack_from(record)
                content = _decode(data.read(chunk_bytes))
                header = node + nodes[first] + nodes[second]
                if base == number:
                    header += NULL_NODE + record[ENTRY.size :] + struct.pack('>iii', 0, 0, text_bytes)
                else:
                    header += nodes[base] + record[ENTRY.size :]
                yield _chunk_length(len(header) + len(content)) + header
                yield content
        yield END_OF_LIST


def _chunk_length(length: int) -> bytes:
    return (4 + length).to_bytes(4, 'big')


def _decode(chunk: bytes) -> bytes:
    if chunk.startswith(b'x'):
        return zlib.decompress(chunk)
    return chunk[1:] if chunk.startswith(b'u') else chunk


def read_stage(folder: bytes) -> Iterator[Revlog]:
    with open(os.path.join(folder, b'list'), 'rb') as listing:
        for position, heading in enumerate(iter(lambda: listing.read(HEADING.size), b'')):
            name_bytes, count, data_bytes, is_continued = HEADING.unpack(heading)
            name = listing.read(name_bytes)
            records = [listing.read(RECORD_BYTES) for _ in range(count)]
            data = None if data_bytes < 0 else listing.read(data_bytes)
            yield Revlog(name, records, data, os.path.join(folder, b'%d' % position), bool(is_continued))
