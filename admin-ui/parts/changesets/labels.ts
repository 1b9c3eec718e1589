import { msg } from '@lit/localize';
import { Bookmark, GitBranch, type IconNode, Layers, Tag } from 'lucide';
import type { Changeset, RefKind } from '../../../schemas/browse.ts';
import { formatCount } from '../format.ts';
import { badge, type Tone } from '../layout.ts';

export const refIcons: Record<RefKind, IconNode> = {
  branch: GitBranch,
  tag: Tag,
  bookmark: Bookmark,
  topic: Layers,
};
const refTones: Record<RefKind, Tone> = { branch: 'info', tag: 'warn', bookmark: 'good', topic: 'good' };

export const refKindNames = (): Record<RefKind, string> => ({
  branch: msg('Branch'),
  tag: msg('Tag'),
  bookmark: msg('Bookmark'),
  topic: msg('Topic'),
});

export const SHOWN_REFS = 6;

/** Its refs, its Mercurial branch unless that is the usual one, its topic and its marks. */
export function labels({ refs, refCount, branch, topic, marks }: Changeset): unknown[] {
  const markNames = new Map([
    ['draft', msg('draft')],
    ['obsolete', msg('obsolete')],
    ['orphan', msg('orphan')],
    ['content-divergent', msg('divergent')],
    ['phase-divergent', msg('rewrites a public changeset')],
    ['closed', msg('closed')],
  ]);
  const isNamed = branch === null || branch === 'default' || refs.some(({ kind }) => kind === 'branch');
  const shown = refs.slice(0, SHOWN_REFS);
  return [
    ...shown.map(({ kind, name }) => badge(name, refTones[kind], refIcons[kind])),
    ...(refCount > shown.length ? [badge(`+${formatCount(refCount - shown.length)}`)] : []),
    ...(isNamed ? [] : [badge(branch, 'plain', GitBranch)]),
    ...(topic && !shown.some(({ kind }) => kind === 'topic') ? [badge(topic, 'plain', refIcons.topic)] : []),
    ...marks.map((mark) => badge(markNames.get(mark) ?? mark)),
  ];
}
