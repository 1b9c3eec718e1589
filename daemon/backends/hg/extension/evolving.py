# SPDX-License-Identifier: GPL-2.0-or-later
"""Loads `evolve` and `topic`, where they are installed, for a repository that ../publishing.ts has marked."""

import importlib.machinery
from typing import Any, Callable, List

from mercurial import extensions, localrepo

NAMES = ('evolve', 'topic')
DEFAULTS = (
    # Others would take a topic for the newest changesets of its branch, and check it out.
    (b'experimental', b'topic.server-gate-topic-changesets', b'yes'),
    # The cache that makes exchanging markers quick takes evolve about a second for every 2,500 changesets.
    (b'experimental', b'obshashrange.max-revs', b'50000'),
)


def missing() -> List[str]:
    import hgext3rd

    return [name for name in NAMES if not importlib.machinery.PathFinder.find_spec(name, hgext3rd.__path__)]


def _enable(original: Callable[..., None], ui: Any, *args: Any, **options: Any) -> None:
    original(ui, *args, **options)
    if not ui.configbool(b'faliro', b'evolution', False):
        return
    named = b' '.join(name for name, _ in ui.configitems(b'extensions'))
    lacking = missing()
    for name in NAMES:
        if name not in lacking and name.encode() not in named:
            ui.setconfig(b'extensions', name.encode(), b'', b'faliro')
    for section, key, value in DEFAULTS:
        if not ui.hasconfig(section, key):
            ui.setconfig(section, key, value, b'faliro')


def install() -> None:
    extensions.wrapfunction(localrepo, 'afterhgrcload', _enable)
