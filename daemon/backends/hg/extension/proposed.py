# SPDX-License-Identifier: GPL-2.0-or-later
"""Lets `hg pull -r HASH` fetch the head of a pull request, or a result of the merge queue, from their target.

They are not in the repository, where they would be on its branches, but in the bundles of ../review/kept-bundles.ts.
"""

import glob
import os
import re
from typing import Any, Dict, Iterator, Optional

from mercurial import bundlerepo, error

from . import lfs, pointers

FULL_HASH = re.compile(rb'\b[0-9a-f]{40}\b')
# The argument in which each command names what is wanted.
WANTED = {b'lookup': b'key', b'getbundle': b'heads'}
# A pull by hash names few, and a clone names every head.
MOST_WANTED = 4


def _wanted(command: bytes, arguments: Dict[bytes, bytes]) -> Iterator[bytes]:
    if command == b'batch':
        text = b' '.join(re.findall(rb'(?:^|;)lookup key=(\w+)', arguments.get(b'cmds', b'')))
    else:
        text = arguments.get(WANTED[command], b'') if command in WANTED else b''
    hashes = FULL_HASH.findall(text)
    yield from hashes if len(hashes) <= MOST_WANTED else ()


def open_bundle(ui: Any, repo_path: bytes, bundle: bytes) -> Any:
    """The repository with a kept bundle on top, and with the large files that are kept beside that."""
    overlay = bundlerepo.makebundlerepository(ui, repo_path, bundle)
    lfs.look_also_in(overlay, lambda digest: os.path.join(os.path.dirname(bundle), pointers.KEPT, digest))
    # A bundle has this version only if it needs it.
    if getattr(overlay._cgunpacker, 'version', None) == lfs.VERSION:
        overlay.requirements.add(lfs.REQUIREMENT)
    return overlay


def open_with_wanted(repo: Any, command: bytes, arguments: Dict[bytes, bytes]) -> Optional[Any]:
    """The repository as it would be with a changeset that the command asks for. None if it needs no such one."""
    for wanted in _wanted(command, arguments):
        if repo.unfiltered().changelog.hasnode(bytes.fromhex(wanted.decode())):
            continue
        for path in glob.iglob(os.path.join(glob.escape(repo.path), b'faliro-review', b'*', wanted + b'.hg')):
            try:
                overlay = open_bundle(repo.baseui, repo.root, path)
            except (error.LookupError, FileNotFoundError):
                continue
            # It has not landed, and may never.
            overlay.ui.setconfig(b'phases', b'publish', b'no', b'faliro')
            return overlay
    return None
