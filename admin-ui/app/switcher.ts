import { msg } from '@lit/localize';
import { href, navigate } from '../data/location.ts';
import { showDialog } from '../parts/dialog.ts';
import { uniqueId } from '../parts/light-element.ts';
import { picker, type Suggest } from '../parts/picker.ts';
import { suggestRepoGroups, suggestRepos } from '../parts/suggestions.ts';
import { leafOf } from '../../schemas/paths.ts';
import { call } from '../data/rpc.ts';
import { Book } from 'lucide';

const suggestPlaces: Suggest = async (text, signal) => {
  if (text === '') {
    const { items } = await call('repo.list', { sort: 'changed', descending: true, limit: 8 }, signal);
    return items.map(({ name }) => ({ value: name, icon: Book }));
  }
  const [repos, groups] = await Promise.all([
    suggestRepos(text, signal),
    suggestRepoGroups('read')(text, signal),
  ]);
  const isExact = ({ value }: { value: string }): number => Number([value, leafOf(value)].includes(text));
  return [...repos, ...groups.slice(0, 4)].sort((a, b) => isExact(b) - isExact(a));
};

export function openSwitcher(): void {
  const label = msg('Name of a repository or group');
  showDialog(
    msg('Go to'),
    (close) =>
      picker({
        id: uniqueId(),
        name: 'place',
        describedBy: '',
        invalid: false,
        ariaLabel: label,
        placeholder: label,
        suggest: suggestPlaces,
        onPick({ value }) {
          close();
          navigate(href(value));
        },
      }),
    'switcher',
  );
}

/** "/" outside a text box, or Ctrl+K anywhere. */
export function isSwitcherKey(event: KeyboardEvent): boolean {
  if (document.querySelector('dialog')) return false;
  if (event.ctrlKey || event.metaKey) return event.key === 'k';
  const isTyping = event.target instanceof Element && event.target.matches('input, textarea, select');
  return event.key === '/' && !isTyping;
}
