# SPDX-License-Identifier: GPL-2.0-or-later
"""Tells the daemon which arguments each wire command takes; over SSH, a request does not say."""

from typing import List, Tuple

from mercurial import wireprotov1server

from .task import Task, to_text


def list_commands(task: Task) -> List[Tuple[str, str]]:
    # Opening the repository loads its extensions, which may add commands.
    _ = task.repo
    return [(to_text(name), to_text(entry.args)) for name, entry in wireprotov1server.commands.items()]
