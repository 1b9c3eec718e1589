import { msg } from '@lit/localize';
import { GitCommitHorizontal } from 'lucide';
import type { RefKind } from '../../../schemas/browse.ts';
import { call } from '../../data/rpc.ts';
import { chooserDialog } from '../chooser.ts';
import type { Suggest, Suggestion } from '../picker.ts';
import { refIcons } from './labels.ts';
import { revSegment, shortName } from './links.ts';

/** `forAddress` gives values that fit in one segment of an address. */
export const suggestRefs =
  (
    repo: () => string | number,
    { kind, forAddress }: { kind?: RefKind; forAddress?: boolean } = {},
  ): Suggest =>
  async (query, signal) => {
    const { items } = await call('ref.list', { repo: repo(), kind, query, limit: 12 }, signal);
    return items.map(({ kind: found, name, closed, changeset }) => ({
      value: forAddress ? revSegment(name, changeset.id) : name,
      label: name,
      icon: refIcons[found],
      detail: closed ? msg('closed') : shortName(changeset),
    }));
  };

/** Any ref, or whatever is typed. */
export function chooseRevision(repo: number, onPick: (rev: string) => void): void {
  const refs = suggestRefs(() => repo, { forAddress: true });
  const typed = (value: string): Suggestion[] =>
    /^([\da-f]+|tip)$/i.test(value) ? [{ value, icon: GitCommitHorizontal, detail: msg('revision') }] : [];
  chooserDialog({
    title: msg('Go to a revision'),
    label: msg('Branch, tag, bookmark or hash'),
    suggest: async (text, signal) => [...(await refs(text, signal)), ...typed(text)],
    onPick,
  });
}

/** `extra` comes first. */
export function chooseBranch(repo: number, extra: Suggestion[], onPick: (branch: string) => void): void {
  const [branches, bookmarks] = [
    suggestRefs(() => repo, { kind: 'branch' }),
    suggestRefs(() => repo, { kind: 'bookmark' }),
  ];
  chooserDialog({
    title: msg('Choose a branch'),
    label: msg('Name of a branch'),
    suggest: async (text, signal) => [
      ...(text ? [] : extra),
      ...(await Promise.all([branches(text, signal), bookmarks(text, signal)])).flat(),
    ],
    onPick,
  });
}
