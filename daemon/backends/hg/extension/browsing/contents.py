# SPDX-License-Identifier: GPL-2.0-or-later
"""Content ids, and the content that they name.

  NODE-PATH    a file's node, which is a hash over its content, and in base64url the filelog that has it
  large-HASH   a largefile by the SHA-1 of its content, or an LFS object by the SHA-256
"""

import base64
import contextlib
import hashlib
import os
import re
import struct
from typing import Any, Iterator, List, Optional, Tuple

from mercurial import error, util

from .. import lfs
from ..failures import Refusal, message_of
from . import revlogs
from .graph import Graph
from .manifests import File

LARGE = 'large-'

_sizes = util.lrucachedict(20_000)


def file_id(file: File) -> str:
    return '%s-%s' % (file.node.hex(), base64.urlsafe_b64encode(file.path).decode().rstrip('='))


def largefile_id(graph: Graph, digest: bytes) -> Optional[str]:
    """None unless the repository's own store has it."""
    content_id = LARGE + digest.decode('latin-1')
    return content_id if _largefile_path(graph, content_id) else None


def _largefile_path(graph: Graph, content_id: str) -> Optional[bytes]:
    if not re.fullmatch(LARGE + '([0-9a-f]{40}|[0-9a-f]{64})', content_id):
        return None
    name = content_id[len(LARGE) :].encode()
    paths = (path for store in graph.stores for path in store.large_file_paths(name))
    return next((path for path in paths if os.path.isfile(path)), None)


def _locate(graph: Graph, content_id: str) -> Tuple[Any, int]:
    parts = re.fullmatch('([0-9a-f]{40})-([A-Za-z0-9_-]+)', content_id)
    if parts and len(parts[2]) % 4 != 1:
        for store in graph.stores:
            revlog = store.file_revlog(base64.urlsafe_b64decode(parts[2] + '=='))
            rev = revlog.index.get_rev(bytes.fromhex(parts[1]))
            if rev is not None and rev >= 0:
                return revlog, rev
    raise Refusal('not_found', 'the repository has no such content')


@contextlib.contextmanager
def refusing_absent() -> Iterator[None]:
    try:
        yield
    except error.CensoredNodeError:
        raise Refusal('not_found', 'this version of the file has been censored')
    except lfs.MissingObject as cause:
        raise Refusal('not_found', message_of(cause))


def _size(graph: Graph, content_id: str) -> int:
    path = _largefile_path(graph, content_id)
    if path:
        return os.path.getsize(path)
    key = (graph.first.serial, content_id)
    if key not in _sizes:
        _sizes[key] = revlogs.size(*_locate(graph, content_id))
    return int(_sizes[key])


def sizes(graph: Graph, content_ids: List[str]) -> List[int]:
    return [_size(graph, content_id) for content_id in content_ids]


def read(graph: Graph, content_id: str) -> Iterator[bytes]:
    path = _largefile_path(graph, content_id)
    if path is None:
        with refusing_absent():
            yield from revlogs.content(*_locate(graph, content_id))
        return
    with open(path, 'rb') as file:
        chunks = iter(lambda: file.read(revlogs.CHUNK), b'')
        digest = bytes.fromhex(content_id[len(LARGE) :])
        yield from revlogs.verified(chunks, hashlib.sha1() if len(digest) == 20 else hashlib.sha256(), digest)


def read_each(graph: Graph, content_ids: List[str]) -> Iterator[bytes]:
    """In the form that `StreamCalls.contents` describes, and in one piece, as each piece is a message."""
    parts = []
    for content_id in content_ids:
        try:
            content = b''.join(read(graph, content_id))
            parts += [struct.pack('>i', len(content)), content]
        except Refusal as refusal:
            if refusal.code != 'not_found':
                raise
            parts.append(struct.pack('>i', -1))
    yield b''.join(parts)
