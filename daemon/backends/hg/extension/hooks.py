# SPDX-License-Identifier: GPL-2.0-or-later
"""Gives hooks the request's environment and a time limit, and runs those that a crash has cut off."""

import contextlib
import os
import signal
import subprocess
import tempfile
from typing import Any, Callable, Dict, Iterator, Optional

from mercurial import encoding, error, extensions, hook
from mercurial.utils import procutil

from . import lifetime
from .task import Task, to_bytes, to_text

MOST_OUTPUT = 1024 * 1024

# Mercurial gives these to hooks in its own encoding, and all others, such as paths, as they are.
NAME_VARIABLES = (b'HG_BOOKMARK', b'HG_KEY', b'HG_TAG')

_timeout_seconds = 0.0
_shell_encoding = 'utf-8'


class _Overdue(BaseException):
    """Not an Exception, so that a Python hook does not swallow it."""


def _overdue_message() -> bytes:
    return b'a hook ran for more than %g s (server setting hook_timeout)' % _timeout_seconds


@contextlib.contextmanager
def _deadline() -> Iterator[None]:
    def interrupt(_signal: int, _frame: object) -> None:
        raise _Overdue()

    # What a Python hook starts counts towards that hook's time.
    if signal.getitimer(signal.ITIMER_REAL)[0] > 0:
        yield
        return
    signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, _timeout_seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def _shell_environment(environ: Any) -> Dict[bytes, bytes]:
    """This process runs in UTF-8, in which no name is lost; only what it starts gets the setting hgencoding."""
    variables: Dict[bytes, bytes] = procutil.shellenviron(environ)
    variables[b'HGENCODING'] = _shell_encoding.encode()
    for name in NAME_VARIABLES:
        with contextlib.suppress(LookupError, UnicodeError):
            variables[name] = variables[name].decode().encode(_shell_encoding, 'replace')
    return variables


def _run_shell_hook(
    _original: object, _ui: Any, cmd: bytes, environ: Any, cwd: Optional[bytes], out: Any
) -> int:
    # A file, since a pipe would make us wait for whatever the hook leaves running.
    with tempfile.TemporaryFile() as output:
        child = subprocess.Popen(
            cmd,
            shell=True,
            cwd=cwd,
            env=_shell_environment(environ),
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        lifetime.hook_groups.add(child.pid)
        verdict = b''
        try:
            with _deadline():
                child.wait()
        except _Overdue:
            lifetime.kill_group(child.pid)
            verdict = _overdue_message() + b'\n'
        finally:
            lifetime.hook_groups.discard(child.pid)
        output.seek(0)
        out.write(output.read(MOST_OUTPUT) + verdict)
        return child.wait()


def _run_python_hook(
    original: Callable[..., Any],
    ui: Any,
    repo: Any,
    hook_type: bytes,
    name: bytes,
    function: Any,
    arguments: Any,
    can_refuse: bool,
) -> Any:
    try:
        with _deadline():
            return original(ui, repo, hook_type, name, function, arguments, can_refuse)
    except _Overdue:
        if can_refuse:
            raise error.HookAbort(_overdue_message())
        ui.warn(_overdue_message() + b'\n')
        return True, True


def install(ui: Any, shell_encoding: str) -> None:
    global _shell_encoding
    _shell_encoding = shell_encoding
    extensions.wrapfunction(type(ui), '_runsystem', _run_shell_hook)
    extensions.wrapfunction(hook, 'pythonhook', _run_python_hook)


@contextlib.contextmanager
def environment(task: Task) -> Iterator[None]:
    global _timeout_seconds
    settings = task.fields.get('hooks', {'env': {}, 'timeoutMs': 0})
    _timeout_seconds = settings['timeoutMs'] / 1000
    saved = dict(os.environb)
    variables = {name.encode(): value.encode() for name, value in settings['env'].items()}
    # Mercurial may keep a copy of the environment.
    for table in (os.environb, encoding.environ):
        table.update(variables)
    try:
        yield
    finally:
        for table in (os.environb, encoding.environ):
            for name in variables:
                table.pop(name, None)
                if name in saved:
                    table[name] = saved[name]


def repeat(task: Task) -> str:
    """Runs the hooks that follow a transaction; see `hg help config.hooks`. Returns what they printed."""
    repo = task.repo.unfiltered()
    arguments = {name[len('HG_') :].lower(): value.encode() for name, value in task.fields['variables'].items()}
    repo.hook(b'txnclose', **arguments)
    for move in task.fields['moves']:
        if move['kind'] == 'bookmark':
            ends = {'oldnode': (move['before'] or '').encode(), 'node': (move['after'] or '').encode()}
            repo.hook(b'txnclose-bookmark', **{**arguments, **ends, 'bookmark': to_bytes(move['name'])})
    if 'node_last' in arguments:
        repo.hook(b'changegroup', **arguments)
        last = repo[arguments.pop('node_last')].rev()
        for number in range(repo[arguments['node']].rev(), last + 1):
            repo.hook(b'incoming', **{**arguments, 'node': repo[number].hex()})
    return to_text(task.output.getvalue())
