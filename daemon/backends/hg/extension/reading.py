# SPDX-License-Identifier: GPL-2.0-or-later
"""Makes repositories and answers the daemon's questions about them."""

import hashlib
import time
from typing import Any, Dict, List, Optional

from mercurial import bookmarks, extensions, hg, tags

from . import topics
from .task import Task, to_exact, to_text

# The hash of each name, for each kind of ref.
RefTable = Dict[str, Dict[bytes, bytes]]
# More of a tip's author and message than the daemon keeps, even at four bytes a character.
MOST_TIP_BYTES = 128 * 1024
# These give every reader the same bundle.
IMPARTIAL_EXTENSIONS = {b'faliro', b'largefiles', b'clonebundles', b'evolve', b'topic'}
# File times move in ticks: a second change within one would go unnoticed.
TICK_SECONDS = 0.02


def create(task: Task) -> None:
    hg.repository(task.ui, task.path, create=True).close()


def tip(task: Task) -> Optional[Dict[str, object]]:
    changeset = task.repo.filtered(b'served')[b'tip']
    if changeset.rev() < 0:
        return None
    return {
        'id': changeset.hex().decode(),
        'revision': changeset.rev(),
        'author': to_text(changeset.user()[:MOST_TIP_BYTES]),
        'message': to_text(changeset.description()[:MOST_TIP_BYTES]),
        'date': changeset.date()[0] * 1000,
    }


def list_refs(repo: Any) -> RefTable:
    """As a clone would see them. A branch with several heads stands for its newest open one."""
    served = repo.filtered(b'served')
    node_of = served.changelog.node
    in_topics = topics.find(served)
    return {
        'branch': {name: node_of(branch.tip) for name, branch in topics.branches(served, in_topics).items()},
        'topic': {name: node_of(number) for name, number in topics.tips(served, in_topics).items()},
        'bookmark': dict(bookmarks.listbinbookmarks(served)),
        'tag': {
            name: node
            for name, (node, _) in tags.findglobaltags(served.ui, served).items()
            if node != served.nullid and served.changelog.hasnode(node)
        },
    }


def refs(task: Task) -> Dict[str, object]:
    table = list_refs(task.repo)
    fields = {'branch': 'branches', 'tag': 'tags', 'bookmark': 'bookmarks', 'topic': 'topics'}
    return {
        field: [{'name': to_text(name), 'id': node.hex()} for name, node in sorted(table[kind].items())]
        for kind, field in fields.items()
        if table[kind] or kind != 'topic'
    }


def all_refs(task: Task) -> List[Dict[str, str]]:
    return [
        {'kind': kind, 'name': to_exact(name), 'id': node.hex()}
        for kind, nodes in list_refs(task.repo).items()
        for name, node in sorted(nodes.items())
    ]


def state_of(repo: Any) -> str:
    """Differs after each transaction that changed something. Call it before one writes, or after it has closed."""
    repo = repo.unfiltered()
    markers = repo.svfs.stat(b'obsstore').st_size if repo.svfs.exists(b'obsstore') else 0
    files = ((repo.svfs, b'phaseroots'), (repo.svfs, b'bookmarks'), (repo.vfs, b'bookmarks'))
    lines = [sorted(folder.tryread(name).splitlines()) for folder, name in files]
    return hashlib.sha256(repr((len(repo), markers, lines)).encode()).hexdigest()


def clone_state(task: Task) -> Optional[str]:
    """See `RepoTaskResults.cloneState`. Whatever rewrites history, such as `hg censor`, takes the lock in the store."""
    repo = task.repo
    has_hooks = any(name.startswith((b'preoutgoing', b'outgoing')) for name, _ in repo.ui.configitems(b'hooks'))
    if has_hooks or any(name not in IMPARTIAL_EXTENSIONS for name, _ in extensions.extensions(repo.ui)):
        return None
    changed_at = repo.svfs.stat(b'').st_ctime
    if repo.svfs.lexists(b'lock') or abs(time.time() - changed_at) < TICK_SECONDS:
        return None
    settings = list(repo.ui.walkconfig())
    return hashlib.sha256(repr((state_of(repo), changed_at, settings)).encode()).hexdigest()
