# SPDX-License-Identifier: GPL-2.0-or-later
"""One task from the daemon, and the repository that it is about."""

import io
from typing import Any, Dict, Optional

from mercurial import hg

from .channel import Channel


def to_bytes(text: str) -> bytes:
    """Names and wire arguments travel with one character for each byte."""
    return text.encode('latin-1')


def to_exact(data: bytes) -> str:
    """The reverse of `to_bytes`."""
    return data.decode('latin-1')


def to_text(data: bytes) -> str:
    return data.decode('utf-8', 'replace')


class Task:
    def __init__(self, ui: Any, channel: Channel, fields: Dict[str, Any]) -> None:
        self.channel = channel
        self.fields = fields
        self.kind: str = fields['kind']
        self.path: bytes = fields['path'].encode()
        # What Mercurial and hooks print.
        self.output = io.BytesIO()
        self.ui = ui.copy()
        self.ui.fout = self.ui.ferr = self.output
        for key, command in fields.get('hooks', {}).get('entries', ()):
            self.ui.setconfig(b'hooks', key.encode(), command.encode(), b'faliro')
        self._repo: Optional[Any] = None

    @property
    def repo(self) -> Any:
        """Opened anew for each task, so that no change on disk is ever missed."""
        if self._repo is None:
            self._repo = hg.repository(self.ui, self.path)
        return self._repo

    def serve_instead(self, repo: Any) -> None:
        self.close()
        self._repo = repo

    def close(self) -> None:
        if self._repo is not None:
            self._repo.close()
