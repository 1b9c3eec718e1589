# SPDX-License-Identifier: GPL-2.0-or-later
#
# This extension runs inside Mercurial and, like Mercurial, is licensed under the
# GNU General Public License, version 2 or any later version.
"""measure a staged import, and bundle what a pull has added to a staged clone

Mercurial loads this file on its own, for client.ts. The order, in a file, and the output are JSON.
"""

import json
import re
from typing import Any, Callable, Dict, List, Optional

from mercurial import bookmarks, bundle2, changegroup, discovery, hg, obsolete, phases, registrar

cmdtable: Dict[bytes, Any] = {}

Order = Dict[str, Any]
STANDINS = b'.hglf/'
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


def prune(repo: Any, order: Order) -> None:
    """Deletes the bookmarks that the remote lacks, except one."""
    theirs = hg.peer(repo.ui, {}, order['location'].encode()).listkeys(b'bookmarks')
    gone = [name for name in repo._bookmarks if name not in theirs and name.decode('latin-1') != order['kept']]
    with repo.wlock(), repo.lock(), repo.transaction(b'prune') as transaction:
        repo._bookmarks.applychanges(repo, transaction, [(name, None) for name in gone])


def _largefiles_in(repo: Any, nodes: List[bytes]) -> List[str]:
    standins = (
        changeset[path].data().strip()
        for changeset in (repo[node] for node in nodes)
        for path in changeset.files()
        if path.startswith(STANDINS) and path in changeset and changeset[path].size() < 50
    )
    return sorted({text.decode() for text in standins if re.fullmatch(b'[0-9a-f]{40}', text)})


def write_bundle(repo: Any, order: Order) -> Optional[Dict[str, object]]:
    """None if the pull brought nothing. The server refuses the bundle if one of its bookmarks has moved since."""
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
    if added.missing:
        version = changegroup.safeversion(repo)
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
    return {'largefiles': _largefiles_in(whole, added.missing)}


TASKS: Dict[bytes, Callable[[Any, Order], object]] = {
    b'measure': measure,
    b'state': read_state,
    b'prune': prune,
    b'bundle': write_bundle,
}


def staged(ui: Any, task: bytes, order_path: bytes) -> None:
    """do a task"""
    with open(order_path, 'rb') as file:
        order = json.load(file)
    repo = hg.repository(ui, order['path'].encode())
    ui.fout.write(json.dumps(TASKS[task](repo, order)).encode())


registrar.command(cmdtable)(b'faliro-staged', [], norepo=True)(staged)
