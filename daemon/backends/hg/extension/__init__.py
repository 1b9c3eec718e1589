# SPDX-License-Identifier: GPL-2.0-or-later
#
# This extension runs inside Mercurial and, like Mercurial, is licensed under the
# GNU General Public License, version 2 or any later version.
"""serve tasks for the Faliro daemon

The daemon starts `hg faliro-serve` and sends it one task at a time. The tasks
and their replies are declared in ../process/tasks.ts. The other commands
run in processes of their own.
"""

import gc
import json
import os
from typing import Any, Callable, Dict, Set

from mercurial import demandimport, extensions, localrepo, registrar, util

from . import (
    clone_bundles,
    declarations,
    editing,
    evolving,
    failures,
    heads,
    hooks,
    lfs,
    lifetime,
    memory,
    pushing,
    reading,
    recovery,
    reviewing,
    shortcuts,
    transferring,
    wire,
)
from .browsing import serving
from .channel import Channel
from .task import Task

cmdtable: Dict[bytes, Any] = {}
minimumhgversion = b'6.1'

HANDLERS: Dict[str, Callable[[Task], object]] = {
    'create': reading.create,
    'tip': reading.tip,
    'refs': reading.refs,
    'allRefs': reading.all_refs,
    'cloneState': reading.clone_state,
    'hooks': hooks.repeat,
    'recover': recovery.recover,
    'commands': declarations.list_commands,
    'read': wire.serve,
    'write': pushing.run_command,
    'unbundle': pushing.apply_bundle,
    'browse': serving.serve,
}

# What Mercurial would otherwise load during the first request.
PRELOADED = (
    'branchmap bundle2 changegroup changelog context discovery exchange filelog '
    'hg localrepo manifest obsolete revset streamclone tags wireprotov1server'
)

DEFAULTS = (
    # Refuses changesets whose manifests or files are missing.
    (b'server', b'validate', b'yes'),
    # Pushes to different branches do not count as a race.
    (b'server', b'concurrent-push-mode', b'check-related'),
    # For a repository whose hgrc loads Mercurial's own `lfs` extension: it must use no objects but its own.
    (b'experimental', b'lfs.disableusercache', b'yes'),
    (b'lfs', b'url', b'null://'),
)


def uisetup(_ui: Any) -> None:
    # Such a repository is an ordinary one with stand-in files.
    localrepo.localrepository._basesupported.add(b'largefiles')
    lfs.install()


def _warm_up() -> None:
    with demandimport.deactivated():
        for name in PRELOADED.split():
            dir(getattr(__import__('mercurial.' + name), name))
    gc.collect()
    gc.freeze()


def _run(task: Task) -> Dict[str, object]:
    try:
        with hooks.environment(task):
            return {'value': HANDLERS[task.kind](task)}
    except Exception as error:
        return {'failure': failures.describe(error, task)}
    finally:
        task.close()


def _extension_names() -> Set[str]:
    return {name.decode() for name, _ in extensions.extensions()}


def _describe_extensions(names: Set[str]) -> str:
    """See `Ending.loadedExtensions`."""
    return 'none' if not names else 'evolution' if names.issubset(evolving.NAMES) else 'other'


def serve(ui: Any, new_format: bytes, hook_encoding: bytes) -> None:
    """answer the daemon on file descriptor 3 until it closes"""
    lifetime.end_with_daemon()
    channel = Channel(3)
    channel.send({'kind': 'hello', 'version': util.version().decode(), 'missingExtensions': evolving.missing()})
    chosen = [(b'format', name.encode(), value.encode()) for name, value in json.loads(new_format).items()]
    for section, name, value in (*DEFAULTS, *chosen):
        if not ui.hasconfig(section, name):
            ui.setconfig(section, name, value, b'faliro')
    hooks.install(ui, hook_encoding.decode())
    for module in (shortcuts, evolving, heads, clone_bundles):
        module.install()
    memory.install(channel)
    _warm_up()
    own_extensions = _extension_names()
    try:
        while True:
            ending = _run(Task(ui, channel, channel.receive()))
            channel.send(
                {
                    'kind': 'end',
                    'memory': lifetime.resident_bytes(),
                    'loadedExtensions': _describe_extensions(_extension_names() - own_extensions),
                    **ending,
                }
            )
            # A repository object is full of cycles, and holds files open.
            gc.collect()
    except Channel.Closed:
        os._exit(0)


registrar.command(cmdtable)(b'faliro-serve', [], norepo=True)(serve)
registrar.command(cmdtable)(b'faliro-bundle', [], norepo=True)(editing.write_bundle)
registrar.command(cmdtable)(b'faliro-review', [], norepo=True)(reviewing.review)
registrar.command(cmdtable)(b'faliro-transfer', [], norepo=True)(transferring.transfer)
registrar.command(cmdtable)(b'faliro-pointers', [], norepo=True)(transferring.list_pointers)
