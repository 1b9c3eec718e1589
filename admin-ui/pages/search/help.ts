import { msg } from '@lit/localize';
import { html, type TemplateResult } from 'lit';

const examples = (): [string, string][] => [
  ['parse header', msg('Both words, also inside longer ones. Case does not matter.')],
  ['"return null;"', msg('Exactly this text, with any white space between its words.')],
  ['pars* te?t', msg('Whole words. * stands for any letters, and ? for one.')],
  ['(red OR blue) NOT test', msg('Either word, but not the third.')],
  ['path:src/ extension:py', msg('Only in these files.')],
  ['repository:team/*', msg('Only in these repositories.')],
  ['author:ada date:2024-05', msg('Commits by this author, from this year, month or day.')],
  ['changed:setup.py', msg('Commits that changed this file. Also added: and removed:.')],
];

export const syntaxHelp = (isOpen: boolean): TemplateResult =>
  html`<details class="search-help" .open=${isOpen}>
    <summary>${msg('How to search')}</summary>
    <dl class="facts">
      ${examples().map(
        ([example, meaning]) =>
          html`<dt><code>${example}</code></dt>
            <dd>${meaning}</dd>`,
      )}
    </dl>
    <p class="hint">
      ${msg('Files are searched on the default branch or at the landing revision, and commits on all branches.')}
    </p>
  </details>`;
