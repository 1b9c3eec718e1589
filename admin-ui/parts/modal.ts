import { msg } from '@lit/localize';
import { html, render } from 'lit';
import { X } from 'lucide';
import { navigations } from '../data/location.ts';
import { button } from './buttons.ts';
import { icon } from './icon.ts';
import { uniqueId } from './light-element.ts';

navigations.listen(({ isNewPage }) => {
  if (isNewPage) for (const dialog of document.querySelectorAll('dialog')) dialog.close();
});

type Content = (close: () => void) => unknown;

export const showDialog = (title: string, content: Content, className = ''): void =>
  void openDialog(title, content, className);

function openDialog(title: string, content: Content, className = ''): HTMLDialogElement {
  const dialog = document.body.appendChild(document.createElement('dialog'));
  const close = (): void => dialog.close();
  const id = uniqueId();
  dialog.className = className;
  dialog.setAttribute('aria-labelledby', id);
  dialog.addEventListener('close', () => dialog.remove());
  // The button comes last, so that the focus starts in the content.
  render(
    html`<h2 id=${id}>${title}</h2>
      <div class="dialog-body">${content(close)}</div>
      <button type="button" class="button quiet dialog-close" aria-label=${msg('Close')} @click=${close}>
        ${icon(X)}
      </button>`,
    dialog,
  );
  // Lets the elements inside draw themselves first.
  setTimeout(() => dialog.showModal());
  return dialog;
}

/** For something that is only to be read. */
export const showMessage = (title: string, content: unknown): void =>
  showDialog(
    title,
    (close) =>
      html`${content}
        <div>${button({ label: msg('Done'), tone: 'primary' }, close)}</div>`,
  );

export interface Question {
  title: string;
  /** The consequence. */
  text: unknown;
  /** Below the text. */
  details?: unknown;
  action: string;
}

export function agreesTo({ title, text, details, action }: Question): Promise<boolean> {
  const dialog = openDialog(
    title,
    (close) =>
      html`<p>${text}</p>
        ${details}
        <div class="form-actions">
          ${button({ label: action, tone: 'primary' }, () => dialog.close('yes'))}
          ${button({ label: msg('Cancel') }, close)}
        </div>`,
  );
  return new Promise((resolve) =>
    dialog.addEventListener('close', () => resolve(dialog.returnValue === 'yes')),
  );
}

export function showHookOutput(output: string): void {
  if (output.trim())
    showDialog(msg('Output of the hooks'), () => html`<pre class="code-box">${output}</pre>`, 'wide');
}
