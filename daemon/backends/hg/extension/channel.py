# SPDX-License-Identifier: GPL-2.0-or-later
"""The socket to the daemon. A frame is a type byte, a big-endian uint32 length and a payload."""

import json
import socket
import struct
from typing import Any, Dict

HEADER = struct.Struct('>cI')
JSON = b'J'
DATA = b'D'


class Channel:
    class Closed(BaseException):
        """The daemon hung up. Not an Exception, so that it passes Mercurial's handlers."""

    def __init__(self, descriptor: int) -> None:
        self._socket = socket.socket(fileno=descriptor)
        self._socket.setblocking(True)
        self._socket.set_inheritable(False)
        self._input = self._socket.makefile('rb')

    def receive(self) -> Any:
        _, length = HEADER.unpack(self._read(HEADER.size))
        return json.loads(self._read(length))

    def send(self, message: Dict[str, object]) -> None:
        self._write(JSON, json.dumps(message).encode())

    def send_data(self, data: bytes) -> None:
        self._write(DATA, data)

    def ask(self, question: Dict[str, object]) -> Any:
        self.send(question)
        return self.receive()

    def _read(self, length: int) -> bytes:
        try:
            data = self._input.read(length)
        except OSError:
            raise Channel.Closed()
        if len(data) < length:
            raise Channel.Closed()
        return data

    def _write(self, frame_type: bytes, payload: bytes) -> None:
        try:
            self._socket.sendall(HEADER.pack(frame_type, len(payload)) + payload)
        except OSError:
            raise Channel.Closed()
