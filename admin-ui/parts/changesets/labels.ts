import { msg } from '@lit/localize';
import { Bookmark, GitBranch, type IconNode, Tag } from 'lucide';
import type { Changeset, RefKind } from '../../../schemas/browse.ts';
import { formatCount } from '../format.ts';
import { badge, type Tone } from '../layout.ts';

export const refIcons: Record<RefKind, IconNode> = { branch: GitBranch, tag: Tag, bookmark: Bookmark };
const refTones: Record<RefKind, Tone> = { branch: 'info', tag: 'warn', bookmark: 'good' };

export const refKindNames = (): Record<RefKind, string> => ({
  branch: msg('Branch'),
  tag: msg('Tag'),
  bookmark: msg('Bookmark'),
});

export const SHOWN_REFS = 6;

/** Its refs, its Mercurial branch unless that is the usual one, and its marks. */
export function labels({ refs, refCount, branch, marks }: Changeset): unknown[] {
  const markNames = new Map([
    ['draft', msg('draft')],
    ['obsolete', msg('obsolete')],
    ['closed', msg('closed')],
  ]);
  const isNamed = branch === null || branch === 'default' || refs.some(({ kind }) => kind === 'branch');
  const shown = refs.slice(0, SHOWN_REFS);
  return [
    ...shown.map(({ kind, name }) => badge(name, refTones[kind], refIcons[kind])),
    ...(refCount > shown.length ? [badge(`+${formatCount(refCount - shown.length)}`)] : []),
    ...(isNamed ? [] : [badge(branch, 'plain', GitBranch)]),
    ...marks.map((mark) => badge(markNames.get(mark) ?? mark)),
  ];
}
