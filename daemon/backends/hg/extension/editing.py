# SPDX-License-Identifier: GPL-2.0-or-later
"""Bundles a change of one file or one ref, without writing to the repository.

For ../edit/editor.ts. The input is a line of JSON and any file's content. The output is a line of JSON and,
unless that is a refusal, the bundle to push.
The server makes a bundle's checks under its lock, so a lost race adds no head.
"""

import json
import struct
from typing import Any, Callable, Dict, List, NamedTuple, Optional, Tuple

from mercurial import bookmarks, bundle2, changelog, error, hg, mdiff, scmutil, tags
from mercurial.utils import storageutil

from . import heads, topics
from .pointers import STANDINS

NULL = bytes(20)
END = bytes(4)
METADATA_MARK = b'\x01\n'
TAGS = b'.hgtags'

Order = Dict[str, Any]


class InvalidInput(Exception):
    """Its arguments are the message and the parameter at fault."""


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


def _entry(revision: Revision, changeset: bytes) -> bytes:
    """Version 02 of `hg help internals.changegroups`."""
    node, parent, delta_base, delta = revision
    return _chunk(node + parent + NULL + delta_base + changeset + delta)


def _changeset(order: Order, parent: Any, manifest: bytes, paths: List[bytes], extras: Dict[bytes, bytes]) -> Revision:
    extra = {b'branch': parent.extra().get(b'branch', b'default'), **extras}
    if extra[b'branch'] == b'default':
        del extra[b'branch']
    date = b'%d 0' % order['time'] + (b' ' + changelog.encodeextra(extra) if extra else b'')
    message = changelog.stripdesc(order['message'].encode())
    lines = [manifest.hex().encode(), order['user'].encode(), date, *paths, b'', message]
    return _revision(b'\n'.join(lines), parent.node())


def _add_changegroup(bundle: Any, data: bytes) -> None:
    bundle.newpart(b'changegroup', data=data).addparam(b'version', b'02')


def _add_bookmark(bundle: Any, repo: Any, part: bytes, name: Optional[str], node: Optional[bytes]) -> None:
    if name is not None:
        bundle.newpart(part, data=bookmarks.binaryencode(repo, [(name.encode('latin-1'), node)]))


def _changegroup(order: Order, parent: Any, path: bytes, content: Optional[bytes]) -> Tuple[bytes, bytes]:
    """Returns the new changeset's hash too."""
    files = parent.manifest().copy()
    old_listing = bytes(files.text())
    file = None
    if content is None:
        del files[path]
    else:
        # Content that starts like metadata gets empty metadata in front.
        stored = METADATA_MARK * 2 + content if content.startswith(METADATA_MARK) else content
        file = _revision(stored, files.get(path, NULL))
        files[path] = file.node
    manifest = _revision(bytes(files.text()), parent.manifestnode(), old_listing)
    # As on a checkout of the parent, the commit goes into its topic.
    topic = {key: value for key, value in parent.extra().items() if key in topics.FIELDS and topics.name_of(parent)}
    changeset = _changeset(order, parent, manifest.node, [path], topic)
    node = changeset.node
    file_groups = _chunk(path) + _entry(file, node) + END if file else b''
    return node, _entry(changeset, node) + END + _entry(manifest, node) + END + file_groups + END


def _parent_of(repo: Any, order: Order) -> Any:
    return repo[bytes.fromhex(order['parent']) if order['parent'] else NULL]


def _commit_file(bundle: Any, repo: Any, order: Order, path: bytes, content: Optional[bytes]) -> bytes:
    parent = _parent_of(repo, order)
    if b'treemanifest' in repo.requirements:
        raise InvalidInput('a repository with tree manifests cannot be changed online', 'path')
    if (path + b'/').startswith(STANDINS) or STANDINS + path in parent.manifest():
        raise InvalidInput('largefiles cannot be changed online', 'path')
    node, changegroup = _changegroup(order, parent, path, content)
    if parent.node() == NULL:
        bundle.newpart(b'check:heads', data=NULL)
    elif order['bookmark'] is None or heads.is_head(repo.filtered(b'served'), parent.node()):
        heads.require(bundle, parent.node())
    _add_bookmark(bundle, repo, b'check:bookmarks', order['bookmark'], parent.node())
    _add_changegroup(bundle, changegroup)
    _add_bookmark(bundle, repo, b'bookmarks', order['bookmark'], node)
    return node


def change_file(bundle: Any, repo: Any, order: Order) -> bytes:
    content = None if order['removes'] else repo.ui.fin.read()
    return _commit_file(bundle, repo, order, order['path'].encode('latin-1'), content)


def _name_in(repo: Any, order: Order, noun: str) -> bytes:
    """Also makes up a message where there is none."""
    name: bytes = order['name'].encode('latin-1')
    shown = name.decode(errors='replace')
    verbs = ('Created', 'Closed') if noun == 'branch' else ('Added', 'Removed')
    order['message'] = order['message'] or '%s %s %s' % (verbs[order['removes']], noun, shown)
    if not order['removes']:
        try:
            scmutil.checknewlabel(repo, name, noun.encode())
        except error.Abort as cause:
            raise InvalidInput('Mercurial does not take that name: ' + cause.message.decode(errors='replace'), 'name')
    return name


def change_bookmark(bundle: Any, repo: Any, order: Order) -> bytes:
    _name_in(repo, order, 'bookmark')
    node = bytes.fromhex(order['id'])
    before, after = (node, None) if order['removes'] else (None, node)
    _add_bookmark(bundle, repo, b'check:bookmarks', order['name'], before)
    _add_bookmark(bundle, repo, b'bookmarks', order['name'], after)
    return node


def change_branch(bundle: Any, repo: Any, order: Order) -> bytes:
    """Opens it with a commit that changes no file, or closes each of its heads with one."""
    name = _name_in(repo, order, 'branch')
    served = repo.filtered(b'served')
    if not order['removes'] and served.branchmap().hasbranch(name):
        raise InvalidInput('the branch already exists', 'name')
    if order['removes']:
        parents = [repo[number] for number in topics.branches(served, topics.find(served))[name].open_heads]
    else:
        parents = [repo[bytes.fromhex(order['id'])]]
    extras = {b'close': b'1'} if order['removes'] else {b'branch': name}
    changesets = [_changeset(order, parent, parent.manifestnode(), [], extras) for parent in parents]
    bundle.newpart(b'check:heads', data=b''.join(served.heads()))
    # Its manifests and its files are empty groups.
    _add_changegroup(bundle, b''.join(_entry(each, each.node) for each in changesets) + END * 3)
    return changesets[0].node


def change_tag(bundle: Any, repo: Any, order: Order) -> bytes:
    """Each line of `.hgtags` is a hash and a name. The last one counts, and the null hash removes."""
    name = _name_in(repo, order, 'tag')
    parent = _parent_of(repo, order)
    text = parent[TAGS].data() if TAGS in parent else b''
    if text and not text.endswith(b'\n'):
        text += b'\n'
    # Naming the value that it had makes this head win over others that still have that one.
    served = repo.filtered(b'served')
    former = tags.findglobaltags(repo.ui, served).get(name)
    if former and not order['removes'] and former[0] != NULL and served.changelog.hasnode(former[0]):
        raise InvalidInput('the tag already exists', 'name')
    nodes = ([former[0]] if former else []) + [NULL if order['removes'] else bytes.fromhex(order['id'])]
    text += b''.join(b'%s %s\n' % (node.hex().encode(), name) for node in nodes)
    return _commit_file(bundle, repo, order, TAGS, text)


TASKS: Dict[bytes, Callable[[Any, Any, Order], bytes]] = {
    b'file': change_file,
    b'bookmark': change_bookmark,
    b'branch': change_branch,
    b'tag': change_tag,
}


def write_bundle(ui: Any, task: bytes, repo_path: bytes) -> None:
    """write the bundle for the change that standard input describes"""
    order = json.loads(ui.fin.readline())
    repo = hg.repository(ui, repo_path).unfiltered()
    bundle = bundle2.bundle20(repo.ui)

    def answer(**fields: str) -> None:
        ui.fout.write(json.dumps(fields).encode() + b'\n')

    try:
        answer(changeset=TASKS[task](bundle, repo, order).hex())
    except InvalidInput as refusal:
        return answer(code='invalid_input', message=refusal.args[0], field=refusal.args[1])
    for chunk in bundle.getchunks():
        ui.fout.write(chunk)

