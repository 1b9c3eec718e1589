# SPDX-License-Identifier: GPL-2.0-or-later
"""The steps of imports, pulls and mirrors that no command of Mercurial does.

For ../transfer/client.ts. The order, in a file, and the output are JSON.
"""

import json
from typing import Any, Callable, Dict, List, Optional

from mercurial import bookmarks, bundle2, changegroup, discovery, error, exchange, hg, obsolete, phases, scmutil

from . import lfs, pointers, remote_files
from .browsing.store import read_only

Order = Dict[str, Any]
# The format of obsolescence markers that every supported Mercurial reads.
MARKER_VERSION = 1


def measure(repo: Any, _order: Order) -> Dict[str, int]:
    """Reads only the changelog and the indexes."""
    repo = repo.unfiltered()
    names = {name for number in repo for name in repo[number].files()}
    sums = {'objects': 0, 'expandedBytes': 0}

    def add(revlog: Any) -> None:
        sums['objects'] += len(revlog)
        sums['expandedBytes'] += sum(revlog.rawsize(number) for number in range(len(revlog)))

    add(repo.changelog)
    add(repo.manifestlog.getstorage(b'')._revlog)
    for name in names:
        add(repo.file(name)._revlog)
    return sums


def read_state(repo: Any, _order: Order) -> Dict[str, Any]:
    """Differs after any pull that brought something."""
    return {
        'changesets': len(repo.unfiltered()),
        'markers': len(repo.obsstore),
        'publicHeads': sorted(each.node().hex() for each in repo.set(b'heads(public())')),
        'bookmarks': {name.decode('latin-1'): node.hex() for name, node in bookmarks.listbinbookmarks(repo)},
    }


def _peer(repo: Any, order: Order) -> Any:
    return hg.peer(repo.ui, {}, order['location'].encode())


def settle_format(repo: Any, _order: Order) -> None:
    """Gives a new clone the format that pushing its changesets would."""
    with repo.wlock(), repo.lock():
        has_lfs = lfs.REQUIREMENT in repo.requirements and pointers.has_lfs(pointers.since(repo))
        repo.requirements -= {b'largefiles', lfs.REQUIREMENT}
        scmutil.writereporequirements(repo)
        if has_lfs:
            lfs.require(repo)


def prune(repo: Any, order: Order) -> None:
    """Deletes the bookmarks that the remote lacks, except one."""
    theirs = _peer(repo, order).listkeys(b'bookmarks')
    gone = [name for name in repo._bookmarks if name not in theirs and name.decode('latin-1') != order['kept']]
    with repo.wlock(), repo.lock(), repo.transaction(b'prune') as transaction:
        repo._bookmarks.applychanges(repo, transaction, [(name, None) for name in gone])


def write_bundle(repo: Any, order: Order) -> Optional[List[pointers.Found]]:
    """Returns its pointers, or None if the pull brought nothing. It is refused if one of its bookmarks has moved since."""
    before, after = order['before'], read_state(repo, order)
    if before == after:
        return None
    bundle = bundle2.bundle20(repo.ui)
    moved = sorted({name for name, _ in before['bookmarks'].items() ^ after['bookmarks'].items()})

    def add_bookmark_part(kind: bytes, state: Dict[str, Any]) -> None:
        nodes = [state['bookmarks'].get(name) for name in moved]
        pairs = [(name.encode('latin-1'), node and bytes.fromhex(node)) for name, node in zip(moved, nodes)]
        if pairs:
            bundle.newpart(kind, data=bookmarks.binaryencode(repo, pairs))

    add_bookmark_part(b'check:bookmarks', before)
    whole = repo.unfiltered()
    old = [each.node() for each in whole.set(b'heads(:%d)', before['changesets'] - 1)] if before['changesets'] else []
    # Obsolete changesets that nothing builds on stay behind, as in a push.
    added = discovery.outgoing(whole, old or [repo.nullid], repo.heads())
    found = pointers.since(whole, before['changesets'], assume_lfs=True)
    if added.missing:
        version = lfs.VERSION if pointers.has_lfs(found) else changegroup.safeversion(repo)
        part = bundle.newpart(b'changegroup', data=changegroup.makestream(whole, added, version, b'push'))
        part.addparam(b'version', version)
        if b'treemanifest' in repo.requirements:
            part.addparam(b'treemanifest', b'1')
    public = [bytes.fromhex(node) for node in after['publicHeads']]
    bundle.newpart(b'phase-heads', data=phases.binaryencode({phases.public: public}))
    markers = list(repo.obsstore)[before['markers'] :]
    if markers:
        data = obsolete.encodemarkers(markers, True, version=MARKER_VERSION)
        bundle.newpart(b'obsmarkers', data=data, mandatory=False)
    add_bookmark_part(b'bookmarks', after)

    with open(order['output'].encode(), 'wb') as file:
        file.writelines(bundle.getchunks())
    return found


def _digests(order: Order) -> List[bytes]:
    return [digest.encode() for digest in order['digests']]


def download(repo: Any, order: Order) -> None:
    remote_files.download(repo.ui, _peer(repo, order), _digests(order), order['folder'].encode())


def plan_push(repo: Any, order: Order) -> Dict[str, object]:
    """The heads to send, and the pointers whose files must be there first."""
    served = read_only(repo).filtered(b'served')
    if not served.revs(b'limit(all(), 1)'):
        return {'heads': [], 'pointers': [], 'heldBack': 0, 'publishesDrafts': False}
    peer = _peer(repo, order)
    drafts = served.revs(b'draft()') if order['keepsDrafts'] else []
    publishes = bool(drafts) and bool(peer.listkeys(b'phases').get(b'publishing'))
    # A topic that is public anywhere counts as merged wherever it is pulled from there.
    held = served.revs(b'(%ld and extra(topic))::', drafts if publishes else [])
    sent = served.revs(b'not %ld', held)
    heads = [each.node() for each in served.set(b'heads(%ld)', sent)] if held else served.heads()
    if order['withAllPointers'] or not heads:
        revs = list(sent)
    else:
        missing = discovery.findcommonoutgoing(served, peer, onlyheads=heads, force=True).missing
        revs = [repo.changelog.rev(node) for node in missing]
    return {
        'heads': [head.hex() for head in heads],
        'pointers': pointers.in_changesets(repo, revs),
        'heldBack': len(held),
        'publishesDrafts': publishes,
    }


def push(repo: Any, order: Order) -> None:
    """Without the lock, Mercurial leaves our own phases as they are."""
    repo = read_only(repo)
    peer = _peer(repo, order)
    if order['digests']:
        remote_files.upload(repo.ui, peer, _digests(order), repo.vfs.join(b'largefiles'))
    if lfs.REQUIREMENT in repo.requirements and not peer.capable(b'lfs'):
        raise error.Abort(b'the other server does not serve the lfs extension')
    heads = [bytes.fromhex(head) for head in order['heads']]
    served = repo.filtered(b'served')
    sent = served.changelog.ancestors([served.changelog.rev(head) for head in heads], inclusive=True)
    names = [name for name, node in bookmarks.listbinbookmarks(served) if served.changelog.rev(node) in sent]
    # Naming a bookmark that we lack deletes it there.
    names += [name for name in peer.listkeys(b'bookmarks') if name not in repo._bookmarks]
    # `lfrevs` keeps the `largefiles` extension from uploading again, and from stopping at a file that we lack.
    result = exchange.push(served, peer, force=True, revs=heads, newbranch=True, bookmarks=names, opargs={b'lfrevs': []})
    if result.cgresult == 0 or result.bkresult == 1:
        raise error.Abort(b'the other server refused the push')


TASKS: Dict[bytes, Callable[[Any, Order], object]] = {
    b'measure': measure,
    b'state': read_state,
    b'format': settle_format,
    b'prune': prune,
    b'bundle': write_bundle,
    b'download': download,
    b'plan': plan_push,
    b'push': push,
}


def transfer(ui: Any, task: bytes, order_path: bytes) -> None:
    """do the task that a file describes"""
    with open(order_path, 'rb') as file:
        order = json.load(file)
    # What Mercurial prints would mix with the answer.
    answer, ui.fout = ui.fout, ui.ferr
    repo = hg.repository(ui, order['path'].encode())
    answer.write(json.dumps(TASKS[task](repo, order)).encode())


def list_pointers(ui: Any, path: bytes) -> None:
    """print the pointers to large files in a repository"""
    ui.fout.write(json.dumps(pointers.since(hg.repository(ui, path))).encode())
