# SPDX-License-Identifier: GPL-2.0-or-later
"""Copies and merges the changesets of a pull request, without writing to a repository.

For ../review/storage.ts. The input and the output are JSON.
"""

import functools
import json
import os
import shutil
from typing import Any, Callable, Dict, Iterable, List, Optional, Set

from mercurial import (
    bookmarks,
    bundle2,
    changegroup,
    commands,
    discovery,
    error,
    hg,
    obsolete,
    phases,
)

from . import heads, lfs, merging, pointers, proposed, topics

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
        version = lfs.VERSION if lfs.REQUIREMENT in repo.requirements else VERSION
        chunks = changegroup.makestream(repo, missing, version, b'bundle')
        bundle.newpart(b'changegroup', data=chunks).addparam(b'version', version)


def _write(bundle: Any, order: Order) -> bool:
    """False if it does not fit."""
    room = order.get('room')
    with open(order['output'].encode(), 'wb') as file:
        for chunk in bundle.getchunks():
            if room is not None and file.tell() + len(chunk) > room:
                return False
            file.write(chunk)
    return True


def copy(ui: Any, order: Order) -> object:
    """Returns the pointers in the copy, or why there is none."""
    repo = hg.repository(ui, order['source'].encode()).unfiltered()
    if b'treemanifest' in repo.requirements:
        return 'treeManifests'
    known = [bytes.fromhex(order['base'])] if order['base'] else []
    if len(repo.revs(b'::%ln and not public()', known)) <= MOST_DRAFTS:
        known = [each.node() for each in repo.set(b'heads(::%ln and public())', known)]
    bundle = bundle2.bundle20(repo.ui)
    head = bytes.fromhex(order['head'])
    _add_changesets(bundle, repo, known, head)
    if not _write(bundle, order):
        return 'tooLarge'
    return pointers.in_changesets(repo, repo.revs(b'::%n - ::%ln', head, known))


def _find_objects(repo: Any, order: Order) -> None:
    """Lets a merge read the LFS objects of both sides."""
    holders = [order[key].encode() for key in ('target', 'source') if order[key]]
    lfs.look_also_in(
        repo,
        lambda digest: os.path.join(order['keptLargeFiles'].encode(), digest),
        *(functools.partial(lfs.object_path, holder) for holder in holders),
    )


def _obstacle(repo: Any, order: Order) -> Optional[str]:
    ours, theirs = merging.ends(repo, order)
    if ours.closesbranch():
        return 'the target branch is closed'
    for changeset in repo.set(b'only(%d, %d)', theirs.rev(), ours.rev()):
        if changeset.obsolete():
            return 'changeset %s is obsolete in the target; run `hg pull`, `hg evolve` and `hg push`' % changeset
    return None


def _explain(cause: Any) -> str:
    return 'Mercurial cannot merge this on the server: %s' % cause.message.decode('utf-8', 'replace')


def _with_paths(outcome: str, order: Order, changed: Callable[[], Iterable[bytes]]) -> Dict[str, object]:
    paths = changed() if order['withPaths'] else ()
    return {'outcome': outcome, 'paths': [path.decode('latin-1') for path in paths]}


def try_merge(ui: Any, order: Order) -> Dict[str, object]:
    repo = proposed.open_bundle(ui, order['target'].encode(), order['bundle'].encode()).unfiltered()
    _find_objects(repo, order)
    obstacle = _obstacle(repo, order)
    if obstacle:
        return {'outcome': 'impossible', 'obstacle': obstacle}
    if merging.can_fast_forward(repo, order):
        ours, theirs = merging.ends(repo, order)
        return _with_paths('fastForward', order, lambda: list(ours.manifest().diff(theirs.manifest())))
    try:
        merged = merging.merge_whole(repo, order)
    except merging.Conflicts as conflicts:
        return {'outcome': 'conflicts', 'conflicts': conflicts.paths}
    except error.Abort as cause:
        return {'outcome': 'impossible', 'obstacle': _explain(cause)}
    return _with_paths('merge', order, merged.files)


def _add_markers(bundle: Any, repo: Any, order: Order, rewrites: List[merging.Rewrite]) -> None:
    """They end a topic in every clone. A repository without evolution ignores them."""
    facts = ((b'operation', order['method'].encode()), (b'user', order['user'].encode()))
    markers = [
        (old, (new,) if new else (), 0, facts, (order['time'], 0), None if new else (repo[old].p1().node(),))
        for old, new in rewrites
        if topics.name_of(repo[old])
    ]
    if markers:
        bundle.newpart(b'obsmarkers', data=obsolete.encodemarkers(markers, True, version=1))


def _add_push(bundle: Any, repo: Any, order: Order, node: bytes, rewrites: List[merging.Rewrite]) -> None:
    ours, theirs = merging.ends(repo, order)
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
    if any(map(topics.name_of, repo.set(b'only(%d, %d)', theirs.rev(), ours.rev()))):
        _add_markers(bundle, repo, order, rewrites)
        bundle.newpart(b'phase-heads', data=phases.binaryencode({phases.public: [node]}))


def _lfs_paths(repo: Any, order: Order) -> Set[bytes]:
    """The files that a merge must keep in LFS: those of which one of its ends has a pointer."""
    if lfs.REQUIREMENT not in repo.requirements:
        return set()
    ends = merging.ends(repo, order)
    changesets = [*ends, *repo.set(b'only(%d, %d)', ends[1].rev(), ends[0].rev())]
    paths = {path for changeset in changesets[2:] for path in changeset.files()}
    versions = (changeset[path] for path in paths for changeset in changesets if path in changeset)
    return {each.path() for each in versions if each.filelog()._revlog.flags(each.filerev()) & lfs.FLAG}


def prepare_merge(ui: Any, order: Order) -> Dict[str, object]:
    """Commits in a clone of hard links. The server checks under its lock that the target has not moved."""
    clone = order['clone'].encode()
    hg.clone(ui, {}, order['target'].encode(), clone, update=False)
    repo = hg.repository(ui, clone).unfiltered()
    first_new = len(repo)
    commands.unbundle(repo.ui, repo, order['bundle'].encode())
    _find_objects(repo, order)
    if pointers.has_lfs(pointers.since(repo, first_new, assume_lfs=True)):
        repo.requirements.add(lfs.REQUIREMENT)
    # A push since the trial may stand in the way.
    obstacle = _obstacle(repo, order)
    if obstacle:
        return {'obstacle': obstacle}
    try:
        with lfs.committing(repo, _lfs_paths(repo, order), order['newObjects'].encode()):
            tip, rewrites = merging.commit(repo, order)
    except merging.Conflicts as conflicts:
        return {'changeset': conflicts.changeset, 'conflicts': conflicts.paths}
    except error.Abort as cause:
        return {'obstacle': _explain(cause)}
    node, former = tip.node(), bytes.fromhex(order['targetHead'])
    if node == former:
        return {'isEmpty': True}
    bundle = bundle2.bundle20(repo.ui)
    if order['plain']:
        _add_changesets(bundle, repo, [former], node)
    else:
        _add_push(bundle, repo, order, node, rewrites)
    _write(bundle, order)
    # While the links exist, the push would copy each file that it appends to.
    shutil.rmtree(clone)
    return {'changeset': node.hex()}


TASKS: Dict[bytes, Callable[[Any, Order], object]] = {b'copy': copy, b'try': try_merge, b'merge': prepare_merge}


def review(ui: Any, task: bytes) -> None:
    """do the task that standard input describes"""
    for section, name, value in SETTINGS:
        ui.setconfig(section, name, value, b'faliro')
    ui.fout.write(json.dumps(TASKS[task](ui, json.loads(ui.fin.read()))).encode())

