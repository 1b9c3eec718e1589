# SPDX-License-Identifier: GPL-2.0-or-later
"""Asks the daemon for a share of `push_memory` before Mercurial holds something large, and waits for it.

The daemon takes the share back when the task ends.
"""

from contextlib import contextmanager
from typing import Any, Callable, Iterator

from mercurial import changegroup, extensions, revlog

from .channel import Channel
from .failures import Refusal

# Less fits in what any process may use.
LEAST_ASKED = 32 * 2**20
# Mercurial holds a text as stored, as read, with its deltas applied, and as passed on.
COPIES = 4
# For a diff it holds both versions, and the patch compressed, as lines and in one piece.
COPIES_IN_A_DIFF = 8
BYTES_PER_CHANGESET = 512

_copies = [COPIES]


@contextmanager
def for_a_diff() -> Iterator[None]:
    _copies.append(COPIES_IN_A_DIFF)
    try:
        yield
    finally:
        _copies.pop()


def _size(log: Any, revision: Any) -> int:
    """Without reading it, so negative for a revision in a bundle."""
    number = revision if isinstance(revision, int) else log.index.get_rev(revision)
    return int(log.index[number][2]) if number is not None and 0 <= number < len(log.index) else 0


def install(channel: Channel) -> None:
    def claim(size: int) -> None:
        objection = size >= LEAST_ASKED and channel.ask({'kind': 'memory', 'bytes': size})
        if objection:
            raise Refusal(objection['code'], objection['message'])

    def read(original: Callable[..., Any], log: Any, revision: Any, *args: Any, **options: Any) -> Any:
        claim(_copies[-1] * _size(log, revision))
        return original(log, revision, *args, **options)

    def compare(original: Callable[..., Any], log: Any, base: int, revision: int, *args: Any, **options: Any) -> Any:
        claim(COPIES * max(_size(log, base), _size(log, revision)))
        return original(log, base, revision, *args, **options)

    def bundle(original: Callable[..., Any], packer: Any, common: Any, nodes: Any, *args: Any, **options: Any) -> Any:
        claim(BYTES_PER_CHANGESET * len(nodes))
        return original(packer, common, nodes, *args, **options)

    extensions.wrapfunction(revlog.revlog, '_revisiondata', read)
    extensions.wrapfunction(revlog.revlog, 'revdiff', compare)
    extensions.wrapfunction(changegroup.cgpacker, 'generate', bundle)
