# SPDX-License-Identifier: GPL-2.0-or-later
"""Copies and merges the changesets of a pull request, without writing to a repository.

For ../review/storage.ts. The input and the output are JSON.
"""

import json
import shutil
from typing import Any, Callable, Dict, List, Optional, Tuple

from mercurial import (
    bookmarks,
    bundle2,
    bundlerepo,
    changegroup,
    commands,
    context,
    discovery,
    error,
    extensions,
    filemerge,
    hg,
    localrepo,
    merge,
    phases,
)

from . import heads, topics

Order = Dict[str, Any]

# Drafts below the base may be stripped later, so up to this many are copied too.
MOST_DRAFTS = 100
# Of changegroups.
VERSION = b'02'
SETTINGS = (
    (b'ui', b'quiet', b'yes'),
    (b'ui', b'forcemerge', b'internal:merge'),
    (b'subrepos', b'allowed', b'no'),
    # Otherwise the clone for a merge would have no drafts, and so no topics.
    (b'phases', b'publish', b'no'),
)


def _add_changesets(bundle: Any, repo: Any, known: List[bytes], head: bytes) -> None:
    missing = discovery.outgoing(repo, known or [repo.nullid], [head])
    if missing.missing:
        chunks = changegroup.makestream(repo, missing, VERSION, b'bundle')
        bundle.newpart(b'changegroup', data=chunks).addparam(b'version', VERSION)


def _write(bundle: Any, order: Order) -> bool:
    """False if it does not fit."""
    room = order.get('room')
    with open(order['output'].encode(), 'wb') as file:
        for chunk in bundle.getchunks():
            if room is not None and file.tell() + len(chunk) > room:
                return False
            file.write(chunk)
    return True


def copy(ui: Any, order: Order) -> str:
    repo = hg.repository(ui, order['source'].encode()).unfiltered()
    if b'treemanifest' in repo.requirements:
        return 'treeManifests'
    known = [bytes.fromhex(order['base'])] if order['base'] else []
    if len(repo.revs(b'::%ln and not public()', known)) <= MOST_DRAFTS:
        known = [each.node() for each in repo.set(b'heads(::%ln and public())', known)]
    bundle = bundle2.bundle20(repo.ui)
    _add_changesets(bundle, repo, known, bytes.fromhex(order['head']))
    return 'done' if _write(bundle, order) else 'tooLarge'


def _ends(repo: Any, order: Order) -> Tuple[Any, Any]:
    return repo[bytes.fromhex(order['targetHead'])], repo[bytes.fromhex(order['head'])]


def _is_straight(ours: Any, theirs: Any) -> bool:
    return bool(ours.branch() == theirs.branch() and ours.isancestorof(theirs))


def _merge_in_memory(ours: Any, theirs: Any) -> Tuple[Any, List[bytes]]:
    """Mercurial would stop at the first conflict; this lists them all."""
    conflicts: List[bytes] = []

    def merge_file(original: Callable[..., Any], *args: Any, **options: Any) -> Any:
        try:
            result = original(*args, **options)
        except error.InMemoryMergeConflictsError:
            result = (1, False)
        if result[0]:
            conflicts.append(args[4].path())
        return result

    merged = context.overlayworkingctx(ours.repo())
    merged.setbase(ours)
    with extensions.wrappedfunction(filemerge, 'filemerge', merge_file):
        merge.merge(theirs, wc=merged)
    return merged, conflicts


def _objection(repo: Any, order: Order) -> Optional[str]:
    ours, theirs = _ends(repo, order)
    if ours.closesbranch():
        return 'the target branch is closed'
    for changeset in repo.set(b'only(%d, %d)', theirs.rev(), ours.rev()):
        if changeset.obsolete():
            return 'changeset %s is obsolete in the target' % changeset
        if not order['isInTarget'] and any(path.startswith(b'.hglf/') for path in changeset.files()):
            return 'largefiles from another repository cannot be merged on the server'
    return None


def try_merge(ui: Any, order: Order) -> Dict[str, object]:
    repo = bundlerepo.makebundlerepository(ui, order['target'].encode(), order['bundle'].encode()).unfiltered()
    obstacle = _objection(repo, order)
    if obstacle:
        return {'outcome': 'impossible', 'obstacle': obstacle}
    ours, theirs = _ends(repo, order)
    if _is_straight(ours, theirs):
        return {'outcome': 'fastForward'}
    try:
        _, conflicts = _merge_in_memory(ours, theirs)
    except error.Abort as cause:
        reason = cause.message.decode('utf-8', 'replace')
        return {'outcome': 'impossible', 'obstacle': 'Mercurial cannot merge this on the server: ' + reason}
    if conflicts:
        return {'outcome': 'conflicts', 'conflicts': [path.decode('latin-1') for path in sorted(conflicts)]}
    return {'outcome': 'merge'}


def _commit_merge(repo: Any, order: Order) -> bytes:
    ours, theirs = _ends(repo, order)
    if _is_straight(ours, theirs):
        return bytes(theirs.node())
    merged, conflicts = _merge_in_memory(ours, theirs)
    if conflicts:
        raise error.Abort(b'a merge that was tried has failed')
    commit = merged.tomemctx(
        order['message'].encode(),
        branch=ours.branch(),
        date=(order['time'], 0),
        parents=(ours.node(), theirs.node()),
        user=order['user'].encode(),
    )
    return bytes(repo.commitctx(commit))


def prepare_merge(ui: Any, order: Order) -> Optional[str]:
    """Commits in a clone of hard links. The server checks under its lock that the target has not moved.

    None if a push since the trial stands in the way.
    """
    clone = order['clone'].encode()
    hg.clone(ui, {}, order['target'].encode(), clone, update=False)
    repo = hg.repository(ui, clone).unfiltered()
    commands.unbundle(repo.ui, repo, order['bundle'].encode())
    if _objection(repo, order):
        return None
    ours, theirs = _ends(repo, order)
    has_topic = any(map(topics.name_of, repo.set(b'only(%d, %d)', theirs.rev(), ours.rev())))
    node = _commit_merge(repo, order)
    bundle = bundle2.bundle20(repo.ui)
    name = order['bookmark'] and order['bookmark'].encode('latin-1')
    if name:
        bundle.newpart(b'check:bookmarks', data=bookmarks.binaryencode(repo, [(name, ours.node())]))
    else:
        heads.require(bundle, ours.node())
    # Publishing a topic that its author has just amended would leave both versions alive.
    if order['isInTarget'] and topics.name_of(theirs) and heads.is_head(repo, theirs.node()):
        heads.require(bundle, theirs.node())
    _add_changesets(bundle, repo, [ours.node()] + [theirs.node()] * order['isInTarget'], node)
    if name:
        bundle.newpart(b'bookmarks', data=bookmarks.binaryencode(repo, [(name, node)]))
    if has_topic:
        bundle.newpart(b'phase-heads', data=phases.binaryencode({phases.public: [node]}))
    _write(bundle, order)
    # While the links exist, the push would copy each file that it appends to.
    shutil.rmtree(clone)
    return node.hex()


TASKS: Dict[bytes, Callable[[Any, Order], object]] = {b'copy': copy, b'try': try_merge, b'merge': prepare_merge}


def review(ui: Any, task: bytes) -> None:
    """do the task that standard input describes"""
    # Such a repository is an ordinary one with stand-in files.
    localrepo.localrepository._basesupported.add(b'largefiles')
    for section, name, value in SETTINGS:
        ui.setconfig(section, name, value, b'faliro')
    ui.fout.write(json.dumps(TASKS[task](ui, json.loads(ui.fin.read()))).encode())

