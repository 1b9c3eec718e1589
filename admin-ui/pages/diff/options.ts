import { msg } from '@lit/localize';
import { html, type TemplateResult } from 'lit';
import { Columns2, Rows3 } from 'lucide';
import { changeQuery, currentPath, queryNumber, queryValue } from '../../data/location.ts';
import { switchButton } from '../../parts/buttons.ts';
import { queryCheckbox } from '../../parts/query-checkbox.ts';

export interface DiffOptions {
  context: number;
  ignoreWhitespace: boolean;
}

export const MOST_CONTEXT = 1_000_000;

/** Under Kallithea's names, where any value but an empty one means yes. */
export const diffOptions = (): DiffOptions => ({
  context: queryNumber('context', 3, MOST_CONTEXT),
  ignoreWhitespace: Boolean(queryValue('ignorews')),
});

export const rawDiffQuery = (): Record<string, string | undefined> => ({
  ignorews: queryValue('ignorews'),
  context: queryValue('context'),
});

export const isSideBySide = (): boolean =>
  (queryValue('view') ?? (currentPath().includes('/diff-2way/') ? 'split' : 'unified')) === 'split';

export function diffTools(): TemplateResult {
  const isSplit = isSideBySide();
  return html`${queryCheckbox(msg('Ignore whitespace'), 'ignorews')}
    <div class="switch" role="group" aria-label=${msg('Layout')}>
      ${switchButton({ label: msg('Unified'), icon: Rows3 }, !isSplit, () => changeQuery({ view: 'unified' }))}
      ${switchButton({ label: msg('Side by side'), icon: Columns2 }, isSplit, () => changeQuery({ view: 'split' }))}
    </div>`;
}
