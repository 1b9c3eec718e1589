import { msg } from '@lit/localize';
import { GitCommitHorizontal } from 'lucide';
import type { RefKind } from '../../../schemas/browse.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { call } from '../../data/rpc.ts';
import { chooserDialog } from '../chooser.ts';
import { worded } from '../names.ts';
import type { Suggest, Suggestion } from '../picker.ts';
import { refKindNames, refIcons } from './labels.ts';
import { type Named, shortName } from './links.ts';

/** `forAddress` gives values that keep their meaning when another ref gets the same name. */
export const suggestRefs =
  (
    repo: () => string | number,
    { kind, forAddress }: { kind?: RefKind; forAddress?: boolean } = {},
  ): Suggest =>
  async (query, signal) => {
    const { items } = await call('ref.list', { repo: repo(), kind, query, limit: 12 }, signal);
    return items.map(({ kind: found, name, rev, shortRev, closed, isDefault, changeset }) => ({
      value: forAddress ? rev : shortRev,
      label: name,
      icon: refIcons[found],
      detail: `${refKindNames()[found]} · ${closed ? msg('closed') : isDefault ? msg('default') : shortName(changeset)}`,
    }));
  };

export const anyRevLabel = (repo: Named): string =>
  worded(repo, msg('Branch, tag or hash'), msg('Branch, tag, bookmark or hash'));

/** Any ref, or whatever is typed. */
export function chooseRevision(repo: Repo, onPick: (rev: string) => void): void {
  const refs = suggestRefs(() => repo.id, { forAddress: true });
  const typed = (value: string): Suggestion[] =>
    /^([\da-f]+|tip)$/i.test(value) ? [{ value, icon: GitCommitHorizontal, detail: msg('revision') }] : [];
  chooserDialog({
    title: msg('Go to a revision'),
    label: anyRevLabel(repo),
    suggest: async (text, signal) => [...(await refs(text, signal)), ...typed(text)],
    onPick,
  });
}

const suggestKinds =
  (repo: () => string | number, kinds: RefKind[], options: { forAddress?: boolean } = {}): Suggest =>
  async (text, signal) =>
    (await Promise.all(kinds.map((kind) => suggestRefs(repo, { kind, ...options })(text, signal)))).flat();

export const suggestBranches = (repo: () => string | number): Suggest =>
  suggestKinds(repo, ['branch', 'bookmark']);

/** `extra` comes first. */
export function chooseBranch(repo: number, extra: Suggestion[], onPick: (branch: string) => void): void {
  const branches = suggestKinds(() => repo, ['branch', 'bookmark', 'topic'], { forAddress: true });
  chooserDialog({
    title: msg('Choose a branch'),
    label: msg('Name of a branch'),
    suggest: async (text, signal) => [...(text ? [] : extra), ...(await branches(text, signal))],
    onPick,
  });
}
