# SPDX-License-Identifier: GPL-2.0-or-later
"""Serves inline clone bundles with any Mercurial; see `hg help clonebundles`.

Versions before 6.5 lack the commands. Later ones answer for a path outside the cache whether it exists.
"""

import os
from typing import Any, Callable, Iterator, List

from mercurial import extensions, util, wireprototypes, wireprotov1server

from .failures import Refusal

MANIFEST = b'clonebundles.manifest'
INLINE = b'peer-bundle-cache://'


def _send(repo: Any, _protocol: object, path: bytes) -> Any:
    """The length as a variable-length integer, and then the bytes."""
    repo.hook(b'pretransmit-inline-clone-bundle', throw=True, clonebundlepath=path)
    folder = os.path.realpath(repo.vfs.join(repo.ui.config(b'server', b'peer-bundle-cache-root', b'bundle-cache')))
    found = b'' if b'\0' in path else os.path.realpath(os.path.join(folder, path))
    if not found.startswith(folder + b'/') or not os.path.isfile(found):
        raise Refusal('not_found', 'this repository has no such clone bundle')

    def chunks() -> Iterator[bytes]:
        with open(found, 'rb') as file:
            yield util.uvarintencode(os.fstat(file.fileno()).st_size)
            yield from util.filechunkiter(file)

    return wireprototypes.streamres(gen=chunks(), prefer_uncompressed=True)


def _list_all(repo: Any, _protocol: object, _others: object) -> Any:
    return wireprototypes.bytesresponse(repo.vfs.tryread(MANIFEST))


def _list_external(repo: Any, _protocol: object) -> Any:
    lines = repo.vfs.tryread(MANIFEST).splitlines(keepends=True)
    return wireprototypes.bytesresponse(b''.join(line for line in lines if not line.startswith(INLINE)))


def _declare(name: bytes, arguments: bytes, function: Callable[..., Any]) -> None:
    wireprotov1server.commands.pop(name, None)
    wireprotov1server.wireprotocommand(name, arguments, permission=b'pull')(function)


def _offer(original: Callable[..., List[bytes]], repo: Any, protocol: object) -> List[bytes]:
    is_on = any(name == b'clonebundles' for name, _ in extensions.extensions(repo.ui))
    return original(repo, protocol) + [b'clonebundles_manifest'] * (is_on and repo.vfs.exists(MANIFEST))


def install() -> None:
    _declare(b'get_cached_bundle_inline', b'path', _send)
    if b'clonebundles_manifest' not in wireprotov1server.commands:
        _declare(b'clonebundles_manifest', b'*', _list_all)
        _declare(b'clonebundles', b'', _list_external)
        extensions.wrapfunction(wireprotov1server, '_capabilities', _offer)
