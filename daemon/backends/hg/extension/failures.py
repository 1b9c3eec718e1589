# SPDX-License-Identifier: GPL-2.0-or-later
"""Turns exceptions into the daemon's error codes (schemas/errors.ts)."""

import binascii
import errno
import traceback
from typing import Dict, Optional, Tuple

from mercurial import error, mdiff
from mercurial.utils import stringutil

from .task import Task, to_text


class Refusal(Exception):
    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class OverLimit(Exception):
    """Its argument names the setting; the daemon words the message."""


def message_of(cause: BaseException) -> str:
    text = to_text(getattr(cause, 'message', None) or stringutil.forcebytestr(cause))
    hint = getattr(cause, 'hint', None)
    return '%s (%s)' % (text, to_text(hint)) if hint else text


def _classify(cause: BaseException, kind: str) -> Optional[Tuple[str, str]]:
    if isinstance(cause, Refusal):
        return cause.code, str(cause)
    if isinstance(cause, OSError) and cause.errno in (errno.ENOSPC, errno.EDQUOT):
        return 'disk_full', 'disk full on the server'
    if isinstance(cause, error.LockHeld):
        return 'unavailable', 'another program holds the lock of the repository'
    if isinstance(cause, error.HookAbort):
        return 'forbidden', message_of(cause)
    if isinstance(cause, (error.PushRaced, error.PushkeyFailed)):
        return 'conflict', message_of(cause)
    if kind in ('read', 'write', 'unbundle'):
        if isinstance(cause, (binascii.Error, error.RepoLookupError)):
            return 'invalid_input', 'an argument names no known revision'
    if kind == 'unbundle':
        if isinstance(cause, error.BundleValueError):
            return 'invalid_input', 'the server does not support: ' + message_of(cause)
        if isinstance(cause, (error.StorageError, mdiff.mpatch.mpatchError)):
            return 'corrupt_input', 'the bundle does not apply: ' + message_of(cause)
    if kind in ('write', 'unbundle') and isinstance(cause, error.Abort):
        return 'invalid_input', message_of(cause)
    return None


def describe(cause: BaseException, task: Task) -> Dict[str, object]:
    """A `Failure` of ../process/tasks.ts."""
    printed = [part.data for part in getattr(cause, '_bundle2salvagedoutput', ())]
    output = to_text(b''.join(printed) + task.output.getvalue())
    if isinstance(cause, OverLimit):
        return {'output': output, 'overLimit': str(cause)}
    known = _classify(cause, task.kind)
    if known:
        return {'output': output, 'error': {'code': known[0], 'message': known[1]}}
    trace = traceback.format_exception(type(cause), cause, cause.__traceback__)
    return {'output': output, 'trace': ''.join(trace)}
