import { msg } from '@lit/localize';
import { Book } from 'lucide';
import { leafOf } from '../../schemas/paths.ts';
import { href, navigate } from '../data/location.ts';
import { call } from '../data/rpc.ts';
import { chooserDialog } from '../parts/chooser.ts';
import type { Suggest } from '../parts/picker.ts';
import { suggestRepoGroups, suggestRepos } from '../parts/suggestions.ts';

const suggestPlaces: Suggest = async (text, signal) => {
  if (text === '') {
    const { items } = await call(
      'repo.list',
      { archived: false, sort: 'changed', descending: true, limit: 8 },
      signal,
    );
    return items.map(({ name }) => ({ value: name, icon: Book }));
  }
  const [repos, groups] = await Promise.all([
    suggestRepos(text, signal),
    suggestRepoGroups('read')(text, signal),
  ]);
  const isExact = ({ value }: { value: string }): number => Number([value, leafOf(value)].includes(text));
  return [...repos, ...groups.slice(0, 4)].sort((a, b) => isExact(b) - isExact(a));
};

export const openSwitcher = (): void =>
  chooserDialog({
    title: msg('Go to'),
    label: msg('Name of a repository or group'),
    suggest: suggestPlaces,
    onPick: (name) => navigate(href(name)),
  });

/** "/" outside a text box, or Ctrl+K anywhere. */
export function isSwitcherKey(event: KeyboardEvent): boolean {
  if (document.querySelector('dialog')) return false;
  if (event.ctrlKey || event.metaKey) return event.key === 'k';
  const isTyping = event.target instanceof Element && event.target.matches('input, textarea, select');
  return event.key === '/' && !isTyping;
}
