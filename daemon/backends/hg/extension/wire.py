# SPDX-License-Identifier: GPL-2.0-or-later
"""Runs a wire command that the daemon has parsed; see `hg help internals.wireprotocol`."""

import contextlib
from typing import Any, Callable, Dict, Generator, Iterable, Iterator, List, Set, Tuple

from mercurial import bundle2, extensions, util, wireprototypes, wireprotov1server
from mercurial.utils import compression

from . import failures, lfs, proposed, streaming
from .failures import Refusal
from .task import Task, to_bytes, to_text

PLAIN_MEDIA = 'application/mercurial-0.1'
NEGOTIATED_MEDIA = 'application/mercurial-0.2'
ERROR_MEDIA = 'application/hg-error'
FRAME_SIZE = 128 * 1024
# The daemon answers these itself (../protocol/largefiles.ts); Mercurial's versions must not run inside a batch.
LARGEFILE_COMMANDS = ('getlfile', 'putlfile', 'statlfile')
# A pull lists about two hashes for each head, and nginx takes 32 KiB of headers.
MOST_HEADS_IN_HEADERS = 200


class Protocol:
    """What Mercurial's commands expect of a transport (`wireprototypes.baseprotocolhandler`)."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._call = task.fields['call']
        self.is_ssh = self._call['transport'] == 'ssh'
        self.is_uncompressed = self._call.get('isUncompressed', False)
        self.name = wireprototypes.SSHV1 if self.is_ssh else b'http-v1'
        self.command = to_bytes(self._call['command'])
        self.arguments = {to_bytes(name): to_bytes(value) for name, value in self._call['args']}

    def getargs(self, declared: bytes) -> List[object]:
        names = declared.split()
        for name in names:
            if name != b'*' and name not in self.arguments:
                raise Refusal('invalid_input', 'the argument "%s" is missing' % to_text(name))
        others = {name: value for name, value in self.arguments.items() if name not in names}
        return [others if name == b'*' else self.arguments[name] for name in names]

    def getprotocaps(self) -> Set[bytes]:
        return {to_bytes(name) for name in self._call['clientCapabilities']}

    def getpayload(self) -> Iterator[bytes]:
        raise Refusal('invalid_input', 'only a plain unbundle command may upload data')

    @contextlib.contextmanager
    def mayberedirectstdio(self) -> Iterator[object]:
        yield self._task.output

    def client(self) -> bytes:
        return to_bytes(self._call['clientUrl'])

    def addcapabilities(self, repo: Any, capabilities: List[bytes]) -> List[bytes]:
        own = [b'batch', b'largefiles=serve', *lfs.capabilities(repo)]
        own += [b'protocaps'] if self.is_ssh else _http_capabilities(repo)
        return capabilities + [name for name in own if name not in capabilities]

    def checkperm(self, permission: bytes) -> None:
        """A second line of defence: the daemon sends no write as a `read` task."""
        if permission != b'pull' and self._task.kind == 'read':
            raise Refusal('forbidden', 'this command needs write access')


def _http_capabilities(repo: Any) -> List[bytes]:
    return [
        b'httpheader=1024',
        b'httpmediatype=0.1rx,0.1tx,0.2tx',
        b'compression=' + b','.join(_compression_engines(repo.ui)),
        *([b'httppostargs'] if _needs_body_arguments(repo) else []),
    ]


def _needs_body_arguments(repo: Any) -> bool:
    """Only where headers would overflow: with `httppostargs`, hg hangs if it has to send an upload again."""
    if repo.ui.hasconfig(b'experimental', b'httppostargs'):
        return bool(repo.ui.configbool(b'experimental', b'httppostargs'))
    return repo.vfs.exists(b'largefiles') or len(repo.heads()) > MOST_HEADS_IN_HEADERS


def _compression_engines(ui: Any) -> Dict[bytes, Any]:
    """By wire name, best first."""
    engines = wireprototypes.supportedcompengines(ui, compression.SERVERROLE)
    return {engine.wireprotosupport().name: engine for engine in engines}


def _compress(
    ui: Any, protocol: Protocol, chunks: Iterable[bytes], wanted: bool
) -> Tuple[str, Iterable[bytes]]:
    """The newer media type starts with the length and name of the compression; the older implies zlib."""

    def run(engine: Any) -> Iterator[bytes]:
        has_levels = engine.name() in (b'zlib', b'zstd')
        level = ui.configint(b'server', engine.name() + b'level') if has_levels else None
        yield from engine.compressstream(chunks, {} if level is None else {b'level': level})

    def announce(name: bytes, engine: Any) -> Iterator[bytes]:
        yield bytes([len(name)]) + name
        yield from run(engine)

    if protocol.is_uncompressed:
        return PLAIN_MEDIA, chunks
    if b'0.2' in protocol.getprotocaps():
        if not wanted:
            return NEGOTIATED_MEDIA, announce(b'none', util.compengines[b'none'])
        understood = wireprotov1server.clientcompressionsupport(protocol)
        for name, engine in _compression_engines(ui).items():
            if name in understood:
                return NEGOTIATED_MEDIA, announce(name, engine)
    return PLAIN_MEDIA, run(util.compengines[b'zlib'])


class _Explained(Exception):
    """Holds the words that the daemon chose for a failure, which it has logged."""


def _explaining_failures(task: Task, chunks: Iterable[bytes]) -> Generator[bytes, None, None]:
    """Mercurial writes an exception in a bundle2 part into the stream; this makes it the daemon's words."""

    def payload(original: Callable[[object], Iterator[bytes]], part: object) -> Iterator[bytes]:
        try:
            yield from original(part)
        except Exception as cause:
            raise _Explained(task.channel.ask({'kind': 'explain', 'failure': failures.describe(cause, task)}))

    with extensions.wrappedfunction(bundle2.bundlepart, '_payloadchunks', payload):
        # The stream must end normally, or the compressor would keep the message to itself.
        with contextlib.suppress(_Explained):
            yield from chunks


def _frames(chunks: Iterable[bytes]) -> Iterator[bytes]:
    pending = bytearray()
    for chunk in chunks:
        for start in range(0, len(chunk), FRAME_SIZE):
            pending += chunk[start : start + FRAME_SIZE]
            if len(pending) >= FRAME_SIZE:
                yield bytes(pending)
                pending.clear()
    yield bytes(pending)


def send_reply(task: Task, media_type: str, chunks: Iterable[bytes]) -> None:
    for index, frame in enumerate(_frames(chunks)):
        # Not earlier, so that a failure up to here can still become an ordinary refusal.
        if index == 0:
            task.channel.send({'kind': 'reply', 'mediaType': media_type})
        task.channel.send_data(frame)


@contextlib.contextmanager
def _knowing_lheads(commands: Any) -> Iterator[None]:
    """A client with largefiles says `lheads` for `heads`. That extension fails to load if the name is taken."""
    is_known = b'lheads' in commands
    if not is_known:
        commands[b'lheads'] = commands[b'heads']
    try:
        yield
    finally:
        if not is_known:
            del commands[b'lheads']


def serve(task: Task) -> None:
    # Opening the repository loads its extensions, which may add commands.
    repo = task.repo
    protocol = Protocol(task)
    overlay = proposed.open_with_wanted(repo, protocol.command, protocol.arguments) if task.kind == 'read' else None
    if overlay is not None:
        task.serve_instead(repo := overlay)
    commands = wireprotov1server.commands
    with _knowing_lheads(commands):
        for name in task.fields['call']['commandsRun']:
            if name in LARGEFILE_COMMANDS:
                raise Refusal('invalid_input', '%r cannot be part of this batch' % name)
            if not commands.commandavailable(to_bytes(name), protocol):
                raise Refusal('invalid_input', 'unknown command %r' % name[:100])
            protocol.checkperm(commands[to_bytes(name)].permission)
        result = wireprotov1server.dispatch(repo, protocol, protocol.command)

    if isinstance(result, wireprototypes.streamres):
        with streaming.for_download(), contextlib.closing(_explaining_failures(task, result.gen)) as chunks:
            send_reply(task, *_compress(repo.ui, protocol, chunks, not result.prefer_uncompressed))
    elif isinstance(result, wireprototypes.streamreslegacy):
        send_reply(task, PLAIN_MEDIA, result.gen)
    elif isinstance(result, wireprototypes.ooberror):
        send_reply(task, ERROR_MEDIA, [result.message])
    elif isinstance(result, wireprototypes.pushres):
        send_reply(task, PLAIN_MEDIA, [b'%d\n' % result.res, result.output])
    else:
        send_reply(task, PLAIN_MEDIA, [result if isinstance(result, bytes) else result.data])
