# SPDX-License-Identifier: GPL-2.0-or-later
#
# This extension runs inside Mercurial and, like Mercurial, is licensed under the
# GNU General Public License, version 2 or any later version.
"""bundle a commit that changes one file, without writing to the repository

Mercurial loads this file on its own, for ../edit/editor.ts. The input is a line of JSON and the
file's content. The output is a line of JSON and, unless that is a refusal, the bundle to push.
"""

import json
import struct
from typing import Any, Dict, NamedTuple, Optional, Tuple

from mercurial import bookmarks, bundle2, changelog, hg, mdiff, registrar
from mercurial.utils import storageutil

cmdtable: Dict[bytes, Any] = {}

NULL = bytes(20)
END = bytes(4)
METADATA_MARK = b'\x01\n'
STANDINS = b'.hglf/'


class Revision(NamedTuple):
    node: bytes
    parent: bytes
    delta_base: bytes
    delta: bytes


def _revision(text: bytes, parent: bytes, parent_text: Optional[bytes] = None) -> Revision:
    node = storageutil.hashrevisionsha1(text, parent, NULL)
    if parent_text:
        return Revision(node, parent, parent, mdiff.textdiff(parent_text, text))
    return Revision(node, parent, NULL, mdiff.trivialdiffheader(len(text)) + text)


def _chunk(data: bytes) -> bytes:
    return struct.pack('>l', len(data) + 4) + data


def _group(revision: Revision, changeset: bytes) -> bytes:
    """Version 02 of `hg help internals.changegroups`."""
    node, parent, delta_base, delta = revision
    return _chunk(node + parent + NULL + delta_base + changeset + delta) + END


def _changeset_text(order: Dict[str, Any], parent: Any, manifest: bytes, path: bytes) -> bytes:
    date = b'%d 0' % order['time']
    branch = parent.extra().get(b'branch', b'default')
    if branch != b'default':
        date += b' ' + changelog.encodeextra({b'branch': branch})
    message = changelog.stripdesc(order['message'].encode())
    return b'\n'.join([manifest.hex().encode(), order['user'].encode(), date, path, b'', message])


def _changegroup(order: Dict[str, Any], parent: Any, path: bytes, content: bytes) -> Tuple[bytes, bytes]:
    """Returns the new changeset's hash too."""
    files = parent.manifest().copy()
    old_listing = bytes(files.text())
    file = None
    if order['removes']:
        del files[path]
    else:
        # Content that starts like metadata gets empty metadata in front.
        stored = METADATA_MARK * 2 + content if content.startswith(METADATA_MARK) else content
        file = _revision(stored, files.get(path, NULL))
        files[path] = file.node
    manifest = _revision(bytes(files.text()), parent.manifestnode(), old_listing)
    changeset = _revision(_changeset_text(order, parent, manifest.node, path), parent.node())
    node = changeset.node
    file_groups = _chunk(path) + _group(file, node) if file else b''
    return node, _group(changeset, node) + _group(manifest, node) + file_groups + END


def _bundle(repo: Any, bookmark: Optional[str], parent: bytes, node: bytes, changegroup: bytes) -> Any:
    """The server makes the checks under its lock, so a lost race adds no head."""
    bundle = bundle2.bundle20(repo.ui)

    def add_bookmark_part(kind: bytes, target: bytes) -> None:
        if bookmark is not None:
            bundle.newpart(kind, data=bookmarks.binaryencode(repo, [(bookmark.encode('latin-1'), target)]))

    bundle.newpart(b'check:heads' if parent == NULL else b'check:updated-heads', data=parent)
    add_bookmark_part(b'check:bookmarks', parent)
    bundle.newpart(b'changegroup', data=changegroup).addparam(b'version', b'02')
    add_bookmark_part(b'bookmarks', node)
    return bundle


def _objection(repo: Any, parent: Any, path: bytes) -> Optional[str]:
    if b'treemanifest' in repo.requirements:
        return 'a repository with tree manifests cannot be changed online'
    if (path + b'/').startswith(STANDINS) or STANDINS + path in parent.manifest():
        return 'largefiles cannot be changed online'
    return None


def bundle_commit(ui: Any, repo_path: bytes) -> None:
    """write the bundle for the commit that standard input describes"""
    order = json.loads(ui.fin.readline())
    content = ui.fin.read()
    repo = hg.repository(ui, repo_path).unfiltered()
    parent = repo[bytes.fromhex(order['parent']) if order['parent'] else NULL]
    path = order['path'].encode('latin-1')

    def answer(**fields: str) -> None:
        ui.fout.write(json.dumps(fields).encode() + b'\n')

    objection = _objection(repo, parent, path)
    if objection:
        return answer(code='invalid_input', message=objection, field='path')
    node, changegroup = _changegroup(order, parent, path, content)
    answer(changeset=node.hex())
    for chunk in _bundle(repo, order['bookmark'], parent.node(), node, changegroup).getchunks():
        ui.fout.write(chunk)


registrar.command(cmdtable)(b'faliro-bundle-commit', [], norepo=True)(bundle_commit)
