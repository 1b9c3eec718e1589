# SPDX-License-Identifier: GPL-2.0-or-later
"""Moves largefiles from and to another server, for transferring.py. It needs the `largefiles` extension."""

import hashlib
import os
from typing import Any, List

from mercurial import error, httpconnection

PRESENT = 0
ASKED_AT_ONCE = 20


def _present(peer: Any, digests: List[bytes]) -> List[bytes]:
    """A few at a time, since their hashes travel in headers."""
    found = []
    for start in range(0, len(digests), ASKED_AT_ONCE):
        asked = digests[start : start + ASKED_AT_ONCE]
        with peer.commandexecutor() as executor:
            answers = [executor.callcommand(b'statlfile', {b'sha': digest}) for digest in asked]
        found += [digest for digest, answer in zip(asked, answers) if answer.result() == PRESENT]
    return found


def download(ui: Any, peer: Any, digests: List[bytes], folder: bytes) -> None:
    """Those that the server lacks are left out."""
    present = _present(peer, digests) if peer.capable(b'largefiles') else []
    with ui.makeprogress(b'Receiving large files', total=len(present)) as progress:
        for digest in present:
            path, content = os.path.join(folder, digest), hashlib.sha1()
            with open(path, 'wb') as file:
                for chunk in peer.getlfile(digest):
                    content.update(chunk)
                    file.write(chunk)
                file.flush()
                os.fsync(file.fileno())
            if content.hexdigest().encode() != digest:
                raise error.Abort(b'the content of largefile %s does not match its hash' % digest)
            progress.increment()


def upload(ui: Any, peer: Any, digests: List[bytes], folder: bytes) -> None:
    if not peer.capable(b'largefiles'):
        raise error.Abort(b'the other server takes no largefiles')
    lacking = sorted(set(digests).difference(_present(peer, digests)))
    with ui.makeprogress(b'Sending large files', total=len(lacking)) as progress:
        for digest in lacking:
            with httpconnection.httpsendfile(ui, os.path.join(folder, digest), b'rb') as file:
                if peer.putlfile(digest, file):
                    raise error.Abort(b'the other server did not take largefile %s' % digest)
            progress.increment()
