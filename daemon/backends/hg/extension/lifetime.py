# SPDX-License-Identifier: GPL-2.0-or-later
"""Keeps this process from outliving the daemon."""

import contextlib
import os
import resource
import signal
import sys
import threading
from typing import Set

# Process groups of the hooks that are running.
hook_groups: Set[int] = set()


def kill_group(group: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)


def end_with_daemon() -> None:
    """The daemon never writes to our standard input, which closes however it ends."""
    lifeline = os.dup(0)
    with open(os.devnull, 'rb') as nothing:
        os.dup2(nothing.fileno(), 0)

    def watch() -> None:
        with contextlib.suppress(OSError):
            os.read(lifeline, 1)
        for group in list(hook_groups):
            kill_group(group)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def resident_bytes() -> int:
    try:
        with open('/proc/self/statm') as figures:
            return int(figures.read().split()[1]) * resource.getpagesize()
    except FileNotFoundError:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak if sys.platform == 'darwin' else peak * 1024
