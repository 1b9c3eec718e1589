# SPDX-License-Identifier: GPL-2.0-or-later
"""The files that an open transaction changes; see `Contents.changedFiles` in daemon/vcs/contract/push.ts."""

from typing import Any, Dict, Iterator, List, Optional, Set, Tuple

from .effects import Branches
from .pointers import shown_path
from .reading import RefTable
from .task import to_bytes, to_exact

# A ref's kind and name, the revision that it is left at, and those whose versions of a file it may keep.
Step = Tuple[Optional[Tuple[str, bytes]], int, List[int]]


def _steps(repo: Any, first: int, branches: Branches, refs: RefTable, effects: List[Dict[str, Any]]) -> Iterator[Step]:
    new = range(first, len(repo))
    for head in repo.revs(b'heads(%ld)', new):
        yield None, head, list(repo.revs(b'parents(%ld and ::%d) - %ld', new, head, new)) or [-1]
    # These may reach changesets that the repository had already.
    for effect in effects:
        if 'id' not in effect:
            continue
        kind, name, rev = effect['kind'], to_bytes(effect['name']), repo.changelog.rev(bytes.fromhex(effect['id']))
        if kind == 'branch' and name in branches.by_name:
            starts = list(repo.revs(b'%ld and ::%d', branches.by_name[name].heads, rev))
        else:
            starts = [repo.changelog.rev(refs[kind][name])] if kind == 'bookmark' and name in refs[kind] else []
        if starts:
            yield (kind, name), rev, starts


def find(
    repo: Any, first: int, branches: Branches, refs: RefTable, effects: List[Dict[str, Any]], default: Dict[str, str]
) -> List[str]:
    """`repo` must be unfiltered. `branches` and `refs` are those before the transaction."""
    default_ref = (default['kind'], to_bytes(default['name']))
    main_line = refs[default_ref[0]].get(default_ref[1])
    changed: Set[bytes] = set()
    for ref, rev, starts in _steps(repo, first, branches, refs, effects):
        if main_line and ref != default_ref:
            starts.append(repo[rev].ancestor(repo[main_line]).rev())
        manifest = repo[rev].manifest()
        changed |= set.intersection(*(set(repo[start].manifest().diff(manifest)) for start in starts))
    return [to_exact(shown_path(path)) for path in changed]
