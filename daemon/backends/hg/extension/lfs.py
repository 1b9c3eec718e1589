# SPDX-License-Identifier: GPL-2.0-or-later
"""Reads and writes repositories in the format of Mercurial's `lfs` extension, without loading that.

It would look objects up in a cache that all repositories share, fetch them from the network, and visit every file of
every pushed changeset.

A flagged revision of a file holds a Git LFS pointer, in which `x-hg-` keys carry its metadata. Its node is the hash
of the text that it stands for. The object lies in `lfs/objects` of the store.
"""

import contextlib
import hashlib
import os
import re
from typing import Any, Callable, Collection, Dict, Iterator, List, NamedTuple, Optional, Set

from mercurial import changegroup, error, extensions, filelog, localrepo, scmutil
from mercurial.revlogutils import constants
from mercurial.utils import storageutil

REQUIREMENT = b'lfs'
# The first version of changegroups that carries flags.
VERSION = b'03'
FLAG = 1 << 13
METADATA = b'x-hg-'
# Among the store's options: functions that give further places for an object, and the folder for new ones.
PLACES, OUTPUT = b'faliro.lfs-places', b'faliro.lfs-output'
POINTER = re.compile(
    rb'version https://git-lfs\.github\.com/spec/v1\n(?:[a-z0-9.-]+ .*\n)*?'
    rb'oid sha256:([0-9a-f]{64})\n(?:[a-z0-9.-]+ .*\n)*?size ([0-9]{1,15})\n(?:[a-z0-9.-]+ .*\n)*'
)


class MissingObject(error.Abort):  # type: ignore[misc]
    pass


class Pointer(NamedTuple):
    digest: bytes
    size: int
    metadata: Dict[bytes, bytes]

    def start_of_text(self, start_of_content: bytes) -> bytes:
        """What comes before the content in the text that is hashed."""
        is_needed = self.metadata or start_of_content.startswith(b'\x01\n')
        return bytes(storageutil.packmeta(self.metadata, b'')) if is_needed else b''


def _parse(log: Any, text: bytes) -> Pointer:
    found = POINTER.fullmatch(text) if log.target[0] == constants.KIND_FILELOG else None
    if not found:
        raise error.StorageError(b'a revision of %s is marked for LFS, and is no pointer' % log.display_id)
    pairs = (line.split(b' ', 1) for line in text.split(b'\n') if line.startswith(METADATA))
    return Pointer(found[1], int(found[2]), {key[len(METADATA) :]: value for key, value in pairs})


def pointer_at(log: Any, rev: int) -> Optional[Pointer]:
    return _parse(log, log.rawdata(rev)) if log.flags(rev) & FLAG else None


def object_path(repo_path: bytes, digest: bytes) -> bytes:
    return os.path.join(repo_path, b'.hg', b'store', b'lfs', b'objects', digest[:2], digest[2:])


def _find_object(log: Any, digest: bytes) -> Optional[bytes]:
    own = log.opener.join(b'lfs/objects/%s/%s' % (digest[:2], digest[2:]))
    paths = [own, *(place(digest) for place in log.opener.options.get(PLACES, ()))]
    return next((path for path in paths if os.path.isfile(path)), None)


def matches_node(log: Any, rev: int, pointer: Pointer) -> bool:
    """True also if the object is not here."""
    path = _find_object(log, pointer.digest)
    if path is None:
        return True
    with open(path, 'rb') as file:
        start = file.read(2)
        digest = hashlib.sha1(b''.join(sorted(log.parents(log.node(rev)))) + pointer.start_of_text(start) + start)
        for chunk in iter(lambda: file.read(2**20), b''):
            digest.update(chunk)
    return bool(digest.digest() == log.node(rev))


def _read(log: Any, text: bytes) -> object:
    pointer = _parse(log, text)
    path = _find_object(log, pointer.digest)
    if path is None:
        raise MissingObject(b'the server lacks the LFS object of %s' % log.target[1])
    with open(path, 'rb') as file:
        content = file.read()
    return pointer.start_of_text(content) + content, True


def _write(log: Any, text: bytes) -> object:
    metadata, start = storageutil.parsemeta(text)
    content = text[start or 0 :]
    digest = hashlib.sha256(content).hexdigest().encode()
    if _find_object(log, digest) is None:
        with open(os.path.join(log.opener.options[OUTPUT], digest), 'wb') as file:
            file.write(content)
    fields = {b'oid': b'sha256:' + digest, b'size': b'%d' % len(content)}
    fields.update((METADATA + key, value) for key, value in (metadata or {}).items())
    if b'\0' not in content:
        fields[b'x-is-binary'] = b'0'
    lines = [(b'version', b'https://git-lfs.github.com/spec/v1'), *sorted(fields.items())]
    return b''.join(b'%s %s\n' % line for line in lines), False


def _check_raw(log: Any, text: bytes) -> bool:
    """False tells Mercurial that the node is no hash of this text."""
    _parse(log, text)
    return False


def look_also_in(repo: Any, *places: Callable[[bytes], bytes]) -> None:
    repo.svfs.options[PLACES] = [*repo.svfs.options.get(PLACES, ()), *places]


@contextlib.contextmanager
def committing(repo: Any, paths: Collection[bytes], folder: bytes) -> Iterator[None]:
    """New revisions of these files become pointers. Objects that are new go into the folder, named by their hashes."""

    def add(original: Callable[..., Any], log: Any, *args: Any, **options: Any) -> Any:
        if log._revlog.target[1] in paths:
            options['flags'] = options.get('flags', 0) | FLAG
        return original(log, *args, **options)

    repo.svfs.options[OUTPUT] = folder
    look_also_in(repo, lambda digest: os.path.join(folder, digest))
    with extensions.wrappedfunction(filelog.filelog, 'addrevision', add):
        yield


def require(repo: Any) -> None:
    """Call under the lock, before the first pointer is committed. Clients without the extension are then turned away."""
    if REQUIREMENT not in repo.requirements:
        # A stock hg, as in a hook, turns the extension on by itself only in a repository that has this file.
        repo.vfs.append(b'hgrc', b'')
        repo.requirements.add(REQUIREMENT)
        scmutil.writereporequirements(repo)


def _add_processor(original: Callable[..., Any], ui: Any, *args: Any, **options: Any) -> Any:
    chosen = original(ui, *args, **options)
    if not any(name == b'lfs' for name, _ in extensions.extensions(ui)):
        chosen[b'flagprocessors'][FLAG] = (_read, _write, _check_raw)
    return chosen


def _copy_source(original: Callable[..., Any], log: Any, node: bytes) -> Any:
    """Mercurial would read the whole object for the metadata."""
    pointer = pointer_at(log._revlog, log.rev(node))
    if pointer is None:
        return original(log, node)
    source, source_node = pointer.metadata.get(b'copy'), pointer.metadata.get(b'copyrev')
    return (source, bytes.fromhex(source_node.decode())) if source and source_node else None


def _with_flags(original: Callable[..., Set[bytes]], repo: Any) -> Set[bytes]:
    return original(repo) | {VERSION}


def _without_loading(original: Callable[..., None], ui: Any, work: Any, meta: Any, requirements: Set[bytes]) -> None:
    original(ui, work, meta, requirements - {REQUIREMENT})


def capabilities(repo: Any) -> List[bytes]:
    """A client pushes pointers only with the first. With the second, a clone turns the extension on."""
    return [b'lfs', b'lfs-serve'] if REQUIREMENT in repo.requirements else [b'lfs']


def install() -> None:
    localrepo.localrepository._basesupported.add(REQUIREMENT)
    extensions.wrapfunction(localrepo, 'resolverevlogstorevfsoptions', _add_processor)
    extensions.wrapfunction(localrepo, 'afterhgrcload', _without_loading)
    extensions.wrapfunction(changegroup, 'allsupportedversions', _with_flags)
    extensions.wrapfunction(filelog.filelog, 'renamed', _copy_source)
