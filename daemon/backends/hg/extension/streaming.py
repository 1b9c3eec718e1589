# SPDX-License-Identifier: GPL-2.0-or-later
"""Reads large versions of files piece by piece in pushes and downloads, where Mercurial would hold each whole."""

import contextlib
import itertools
from typing import Any, Callable, Iterable, Iterator, Optional

from mercurial import changegroup, extensions, util
from mercurial.revlogutils import constants, rewrite
from mercurial.utils import storageutil

from .browsing import revlogs

# This relies on Mercurial's insides. A version that it was not tried with holds whole texts, within the budget.
IS_TRIED = util.versiontuple(n=2) < (7, 2)


class _Streamed:
    """Stands in for bytes, of which Mercurial only takes the length before it passes them on."""

    def __init__(self, length: int, chunks: Iterable[bytes]) -> None:
        self._length = length
        self.chunks = chunks

    def __len__(self) -> int:
        return self._length


class _Filelog:
    """A file's revlog, which gives large texts and deltas as `_Streamed`."""

    def __init__(self, log: Any) -> None:
        self._log = log

    def __getattr__(self, name: str) -> Any:
        return getattr(self._log, name)

    def rawdata(self, node: bytes) -> Any:
        log = self._log
        rev = log.rev(node)
        return _Streamed(log.rawsize(rev), revlogs.text(log, rev)) if revlogs.is_large(log, rev) else log.rawdata(node)

    def revdiff(self, base: int, rev: int) -> Any:
        log = self._log
        if not revlogs.is_large(log, rev):
            return log.revdiff(base, rev)
        if base >= 0 and log.deltaparent(rev) == base:
            return _Streamed(sum(map(len, revlogs.delta(log, rev))), revlogs.delta(log, rev))
        # Mercurial found no delta worth storing, so this one replaces everything.
        header = revlogs.HUNK.pack(0, log.rawsize(base), log.rawsize(rev))
        return _Streamed(len(header) + log.rawsize(rev), itertools.chain([header], revlogs.text(log, rev)))


def _emit(original: Callable[..., Any], store: Any, *args: Any, **options: Any) -> Any:
    if getattr(store, 'target', [None])[0] != constants.KIND_FILELOG:
        return original(store, *args, **options)
    filelog = _Filelog(store)
    return original(filelog, *args, **{**options, 'revdifffn': filelog.revdiff})


def _serialise(original: Callable[..., Iterator[Any]], *args: Any, **options: Any) -> Iterator[bytes]:
    for piece in original(*args, **options):
        if isinstance(piece, _Streamed):
            yield from piece.chunks
        else:
            yield piece


@contextlib.contextmanager
def for_download() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if IS_TRIED:
            stack.enter_context(extensions.wrappedfunction(storageutil, 'emitrevisions', _emit))
            stack.enter_context(extensions.wrappedfunction(changegroup, '_revisiondeltatochunks', _serialise))
        yield


@contextlib.contextmanager
def for_push() -> Iterator[None]:
    """Mercurial builds the whole text of a new revision only to see whether it starts with metadata."""
    log: Optional[Any] = None
    stored = 0

    def note_revlog(original: Callable[..., Any], revlog: Any, *args: Any, **options: Any) -> Any:
        nonlocal log, stored
        log, stored = revlog, len(revlog)
        return original(revlog, *args, **options)

    def look(original: Callable[..., Any], is_censored: Any, base_of: Any, delta_of: Any, text_of: Any, *rest: Any) -> Any:
        def start() -> Any:
            base = base_of()
            # Later revisions may not be on disk yet.
            if 0 <= base < stored and revlogs.is_large(log, base):
                return revlogs.patched_start(log, base, delta_of())
            return text_of()

        return original(is_censored, base_of, delta_of, start, *rest)

    with contextlib.ExitStack() as stack:
        if IS_TRIED:
            stack.enter_context(extensions.wrappedfunction(rewrite, 'filter_delta_issue6528', note_revlog))
            stack.enter_context(extensions.wrappedfunction(rewrite, '_is_revision_affected_fast_inner', look))
        yield
