# SPDX-License-Identifier: GPL-2.0-or-later
"""Runs a write in Mercurial's own transaction, with our checks and flushes added to it."""

import contextlib
from typing import Any, Callable, Dict, Iterator, List, Optional

from mercurial import (
    bundle2,
    commands,
    error,
    exchange,
    extensions,
    filelog,
    localrepo,
    wireprototypes,
    wireprotov1server,
)

from . import (
    adopting,
    changed_files,
    checking,
    durability,
    effects,
    failures,
    lfs,
    pointers,
    reading,
    recovery,
    shortcuts,
    streaming,
    wire,
)
from .failures import OverLimit, Refusal
from .task import Task, to_exact, to_text

# A transaction runs its callbacks in the order of their names.
FIRST = b'000-faliro'
LAST = b'~faliro'
READ_BUFFER = 1024 * 1024


def _compare_refs(before: reading.RefTable, after: reading.RefTable) -> List[Dict[str, Optional[str]]]:
    changes = []
    for kind in before:
        for name in sorted({*before[kind], *after[kind]}):
            old, new = before[kind].get(name), after[kind].get(name)
            if old != new:
                changes.append(
                    {
                        'kind': kind,
                        'name': to_exact(name),
                        'before': old.hex() if old else None,
                        'after': new.hex() if new else None,
                    }
                )
    return changes


def _hook_variables(transaction: Any) -> Dict[str, str]:
    return {
        'HG_' + to_text(name).upper(): to_text(value)
        for name, value in transaction.hookargs.items()
        if isinstance(value, bytes)
    }


class _Guard:
    """Follows one transaction."""

    def __init__(self, task: Task, transaction: Any) -> None:
        self._task = task
        self._repo = repo = task.repo.unfiltered()
        self._changes: List[Dict[str, Optional[str]]] = []
        self._effects: List[Dict[str, object]] = []
        # Set if the transaction is rolled back.
        self.aborted_journal: Optional[Dict[bytes, int]] = None
        self.flusher = durability.RevlogFlusher(repo)
        transaction.addvalidator(FIRST, self._check)
        transaction.addvalidator(LAST, self._prepare_commit)
        transaction.addfinalize(LAST, lambda _: self.flusher.seal())
        transaction.addpostclose(FIRST, self._report_commit)
        transaction.addabort(FIRST, self._note_abort)
        self._first_changeset = len(repo)
        self._refs_before = self._refs_after = reading.list_refs(repo)
        self._branches_before = effects.read_branches(repo)
        self._state_before = reading.state_of(repo)

    def _check(self, _transaction: object) -> None:
        fields = self._task.fields
        if 'unchecked' in fields:
            checking.check_new_revisions(
                self._repo, self._first_changeset, fields['unchecked'], fields['sizeLeft']
            )
        self._refs_after = reading.list_refs(self._repo)
        self._changes = _compare_refs(self._refs_before, self._refs_after)
        if len(self._changes) > fields['maxRefs']:
            raise OverLimit('max_push_refs')

    def _prepare_commit(self, transaction: Any) -> None:
        repo, first = self._repo, self._first_changeset
        tags = [self._refs_before['tag'], self._refs_after['tag']]
        self._effects = effects.list_effects(repo, transaction, self._branches_before, first, tags)
        found = pointers.since(repo, first, assume_lfs=True) if self._task.fields.get('hasPointers') else []
        proposal = {
            'moves': self._changes,
            'effects': self._effects,
            'addedBytes': effects.added_bytes(repo, first),
            'hookEnv': _hook_variables(transaction),
            'stateBefore': self._state_before,
        }
        is_pending = self._task.fields['writesPending'] and transaction.writepending()
        pending_env = {'HG_PENDING': to_text(repo.root)} if is_pending else {}
        self._ask('judge', proposal=proposal, pointers=found, pendingEnv=pending_env)
        self.flusher.finish()
        self._ask('mayCommit', **({'files': self._revlogs()} if self._task.fields['isReplicated'] else {}))
        if pointers.has_lfs(found):
            lfs.require(repo)

    def _revlogs(self) -> List[str]:
        """The store's names are ASCII, unless it is of the oldest kind. A split writes both files of a revlog."""
        names = [line.partition(b'\0')[0] for line in self._repo.svfs.tryread(b'journal').splitlines()]
        stems = {name[:-1] for name in names if name.endswith((b'.i', b'.d'))}
        paths = (self._repo.svfs.join(stem + ending) for stem in stems for ending in (b'i', b'd'))
        return [to_text(path[len(self._repo.root) + 1 :]) for path in paths]

    def _ask(self, kind: str, **facts: object) -> None:
        channel = self._task.channel
        answer = channel.ask({'kind': kind, **facts})
        while answer and 'defaultBranch' in answer:
            before = (self._first_changeset, self._branches_before, self._refs_before)
            paths = changed_files.find(self._repo, *before, self._effects, answer['defaultBranch'])
            answer = channel.ask({'kind': 'changedFiles', 'paths': paths})
        if answer:
            raise Refusal(answer['code'], answer['message'])

    def _report_commit(self, _transaction: object) -> None:
        durability.sync_top_files(self._repo)
        is_changed = reading.state_of(self._repo) != self._state_before
        self._task.channel.send({'kind': 'committed', 'isChanged': is_changed})
        if self._task.fields['isReplicated']:
            self._ask('mayRunHooks')

    def _note_abort(self, _transaction: object) -> None:
        self.aborted_journal = durability.read_journal(self._repo)


@contextlib.contextmanager
def _guarded_transactions(task: Task) -> Iterator[None]:
    repo = task.repo.unfiltered()
    if repo.svfs.exists(b'journal'):
        recovery.roll_back_abandoned(repo)
    guards: List[_Guard] = []

    def open_transaction(original: Callable[..., Any], view: Any, *args: Any, **options: Any) -> Any:
        is_outermost = view.unfiltered() is repo and view.currenttransaction() is None
        transaction = original(view, *args, **options)
        if is_outermost:
            try:
                guards.append(_Guard(task, transaction))
            except BaseException:
                transaction.release()
                raise
        return transaction

    def flush_early() -> None:
        if guards and repo.currenttransaction() is not None:
            guards[-1].flusher.catch_up()

    def add_file_revisions(original: Callable[..., Any], *args: Any, **options: Any) -> Any:
        result = original(*args, **options)
        flush_early()
        return result

    try:
        with extensions.wrappedfunction(localrepo.localrepository, 'transaction', open_transaction):
            with extensions.wrappedfunction(filelog.filelog, 'addgroup', add_file_revisions):
                with adopting.revlogs_from(task.fields.get('stagePath'), flush_early):
                    with durability.replacing_safely():
                        yield
    finally:
        for guard in guards:
            if guard.aborted_journal is not None:
                with repo.wlock(), repo.lock():
                    recovery.remove_leftovers(repo, guard.aborted_journal)


def _update_working_copy(task: Task) -> None:
    """The push is stored, so a failure is only a warning."""
    repo = task.repo
    # A subrepository would have the server clone whatever a pusher names.
    repo.ui.setconfig(b'subrepos', b'allowed', b'no', b'faliro')
    try:
        with recovery.owning_locks(repo):
            commands.update(repo.ui, repo, check=True)
    except (error.Abort, OSError) as cause:
        reason = failures.message_of(cause).encode()
        repo.ui.warn(b"warning: the server's working copy was not updated: %s\n" % reason)


def run_command(task: Task) -> None:
    with recovery.owning_locks(task.repo), _guarded_transactions(task):
        wire.serve(task)


def apply_bundle(task: Task) -> str:
    """Replies with a bundle for format 2, or the result code for format 1. Returns what was printed."""
    protocol = wire.Protocol(task)
    repo = wireprotov1server.getdispatchrepo(task.repo, protocol, b'unbundle')
    heads = wireprototypes.decodelist(protocol.getargs(b'heads')[0])
    spool = open(task.fields['spoolPath'].encode(), 'rb', READ_BUFFER)
    with spool, recovery.owning_locks(task.repo), _guarded_transactions(task):
        bundle = exchange.readbundle(repo.ui, spool, None)
        is_format_2 = isinstance(bundle, bundle2.unbundle20)
        if not is_format_2 and not wireprotov1server.bundle1allowed(repo, b'push'):
            raise Refusal('invalid_input', 'this repository takes only bundle2; use a newer Mercurial')
        with shortcuts.for_bundle(), streaming.for_push():
            result = exchange.unbundle(repo, bundle, heads, b'serve', protocol.client())
    if task.fields['updatesWorkingCopy']:
        _update_working_copy(task)
    if is_format_2:
        # A bundle that asks for no reply gets an empty one.
        wire.send_reply(task, wire.PLAIN_MEDIA, (result or bundle2.bundle20(repo.ui)).getchunks())
    else:
        wire.send_reply(task, wire.PLAIN_MEDIA, [b'%d\n' % result])
    return to_text(task.output.getvalue())
