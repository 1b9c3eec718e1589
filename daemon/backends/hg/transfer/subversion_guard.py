# SPDX-License-Identifier: GPL-2.0-or-later
#
# This extension runs inside Mercurial and, like Mercurial, is licensed under the
# GNU General Public License, version 2 or any later version.
"""keep `hg convert` on the Subversion server that it was given

It opens further sessions at whatever URL the server calls its root, which could be a local folder or
an address that the outbound policy forbids.
"""

from typing import Any

from mercurial import error

try:
    import svn.ra

    _ask_root = svn.ra.get_repos_root
except ImportError:
    # `hg convert` then says what to install.
    _ask_root = None


def _checked_root(session: Any) -> bytes:
    root: bytes = _ask_root(session)
    if root.split(b'/')[:3] != svn.ra.get_session_url(session).split(b'/')[:3]:
        raise error.Abort(b'the Subversion server names a root on another server')
    return root


if _ask_root:
    svn.ra.get_repos_root = _checked_root
