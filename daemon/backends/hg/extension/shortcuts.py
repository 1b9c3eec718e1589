# SPDX-License-Identifier: GPL-2.0-or-later
"""Spares Mercurial work that it repeats while it applies a bundle. None of it changes the result."""

import contextlib
import gc
import io
from typing import Any, Callable, Dict, Iterator

from mercurial import bundle2, changegroup, changelog, extensions, hook

from . import allocator

PIECE = 256 * 1024
KEPT_CHANGESET_BYTES = 16 * 1024 * 1024
CHANGESET_OVERHEAD = 512
OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _PartReader(io.RawIOBase):
    def __init__(self, part: Any) -> None:
        self._part = part

    def readable(self) -> bool:
        return True

    def readinto(self, target: Any) -> int:
        piece = self._part.read(min(len(target), PIECE))
        target[: len(piece)] = piece
        return len(piece)


def _buffer_part(original: Callable[..., Any], version: bytes, source: Any, *args: Any, **options: Any) -> Any:
    """A part's own `read` is slow for the three small reads of each revision, and copies large ones twice."""
    if type(source) is bundle2.unbundlepart:
        source = io.BufferedReader(_PartReader(source), PIECE)
    return original(version, source, *args, **options)


def _skip_absent_incoming(
    original: Callable[..., Any], ui: Any, repo: Any, kind: bytes, *args: Any, **options: Any
) -> Any:
    """For each changeset, Mercurial would sort all hooks and redirect its output, even to run none."""
    if kind == b'incoming':
        if not any(name.startswith(kind) for name, _ in ui.configitems(b'hooks', untrusted=True)):
            return False
    return original(ui, repo, kind, *args, **options)


def _remembering_changesets() -> Any:
    """`server.validate` would unpack and hash each changeset again, just after it was stored."""
    kept: Dict[bytes, Any] = {}
    room = KEPT_CHANGESET_BYTES

    def read(original: Callable[[Any, Any], Any], log: Any, revision: Any) -> Any:
        nonlocal room
        if not isinstance(revision, int):
            return original(log, revision)
        node = log.node(revision)
        changeset = kept.pop(node, None)
        if changeset is None:
            changeset = original(log, revision)
            room -= log.rawsize(revision) + CHANGESET_OVERHEAD
            if room > 0:
                kept[node] = changeset
        return changeset

    return extensions.wrappedfunction(changelog.changelog, 'changelogrevision', read)


@contextlib.contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Applying a bundle makes many objects that live to its end, and few cycles."""
    usual = gc.get_threshold()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def install() -> None:
    """Before a repository's extensions load, so that their own wrappers still see every call."""
    extensions.wrapfunction(hook, 'hook', _skip_absent_incoming)


@contextlib.contextmanager
def for_bundle() -> Iterator[None]:
    with allocator.reusing_memory(), _collecting_seldom(), _remembering_changesets():
        with extensions.wrappedfunction(changegroup, 'getunbundler', _buffer_part):
            yield
