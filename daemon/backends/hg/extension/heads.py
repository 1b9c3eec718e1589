# SPDX-License-Identifier: GPL-2.0-or-later
"""A part for the bundles that the server makes itself: these changesets must still be heads.

Mercurial's own `check:updated-heads` knows no topics, and would take one on top of a branch for a lost race.
"""

from typing import Any

from mercurial import bundle2, error

from . import topics

PART = b'check:faliro-heads'
NODE_BYTES = 20


def is_head(served: Any, node: bytes) -> bool:
    """Of its topic or, if it is in none, of its branch."""
    if not served.changelog.hasnode(node) or served[node].obsolete():
        return False
    number, topic = served[node].rev(), topics.name_of(served[node])
    info = topics.branch_reader(served)
    return not any(
        info(later)[0] == info(number)[0] and topics.name_of(served[later]) == topic
        for later in served.revs(b'descendants(%d) - %d - obsolete()', number, number)
    )


def require(bundle: Any, node: bytes) -> None:
    bundle.newpart(PART, data=node)


def _check(operation: Any, part: Any) -> None:
    # That takes the lock.
    operation.gettransaction()
    while node := part.read(NODE_BYTES):
        if not is_head(operation.repo.filtered(b'served'), node):
            raise error.PushRaced(b'the repository changed meanwhile')


def install() -> None:
    bundle2.parthandler(PART)(_check)
