# SPDX-License-Identifier: GPL-2.0-or-later
"""Answers one call after another."""

import gc
from typing import Any, Callable, Dict, Iterator

from .. import failures, lifetime
from ..channel import Channel
from ..task import Task
from . import changesets, contents, diffs, files, log
from .repo_cache import RepoCache
from .store import prepare_mercurial

# Each takes a Graph and the call's arguments.
VALUES: Dict[str, Callable[..., object]] = {
    'resolve': changesets.resolve,
    'refs': changesets.refs,
    'changesets': changesets.describe,
    'children': changesets.children,
    'successors': changesets.successors,
    'mergeBases': changesets.merge_bases,
    'divergence': changesets.divergence,
    'activity': changesets.activity,
    'log': log.page,
    'neighbours': log.neighbours,
    'entry': files.entry,
    'list': files.list_folder,
    'walk': files.walk,
    'subrepoSources': files.subrepo_sources,
    'blame': files.blame,
    'sizes': contents.sizes,
    'changes': diffs.changes,
}
STREAMS: Dict[str, Callable[..., Iterator[bytes]]] = {
    'read': contents.read,
    'contents': contents.read_each,
    'rawDiff': diffs.raw_diff,
    'patch': diffs.export,
}

FRAME_BYTES = 256 * 1024


def _send_stream(channel: Channel, chunks: Iterator[bytes]) -> None:
    for chunk in chunks:
        for start in range(0, len(chunk), FRAME_BYTES):
            channel.send_data(chunk[start : start + FRAME_BYTES])


def _answer(task: Task, cache: RepoCache, call: Dict[str, Any]) -> Dict[str, object]:
    name, args = call['name'], call['args']
    try:
        graph = cache.graph_of(call['places'])
        if name in VALUES:
            return {'value': VALUES[name](graph, *args)}
        _send_stream(task.channel, STREAMS[name](graph, *args))
        return {}
    except Exception as cause:
        if not isinstance(cause, failures.Refusal):
            cache.forget(call['places'])
        return {'failure': failures.describe(cause, task)}


def serve(task: Task) -> None:
    prepare_mercurial()
    cache = RepoCache(task.ui)
    while True:
        ending = _answer(task, cache, task.channel.receive())
        task.channel.send({'kind': 'end', 'memory': lifetime.resident_bytes(), **ending})
        task.output.seek(0)
        task.output.truncate()
        # A dropped repository is full of reference cycles, so only the collector frees it.
        if cache.has_garbage:
            cache.has_garbage = False
            gc.collect()
