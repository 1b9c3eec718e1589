import { msg, str } from '@lit/localize';
import { html, nothing, render } from 'lit';
import { X } from 'lucide';
import { navigations } from '../data/location.ts';
import { button } from './buttons.ts';
import { textField } from './fields.ts';
import { fieldError, type Fields, form, type FormSpec, type Values } from './form.ts';
import { icon } from './icon.ts';
import { uniqueId } from './light-element.ts';

navigations.listen(({ isNewPage }) => {
  if (isNewPage) for (const dialog of document.querySelectorAll('dialog')) dialog.close();
});

export function showDialog(title: string, content: (close: () => void) => unknown, className = ''): void {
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
}

/** Closes once `submit` has worked. */
export function formDialog<Of extends Fields>(spec: FormSpec<Of> & { title: string; text?: unknown }): void {
  showDialog(
    spec.title,
    (close) => html`
      ${spec.text ? html`<p>${spec.text}</p>` : nothing}
      ${form<Of>({
        ...spec,
        extra: button({ label: msg('Cancel') }, close),
        submit: (values) => spec.submit(values).then(close),
      })}
    `,
  );
}

export interface Confirmation<Of extends Fields> {
  /** Names the target: "Delete the user reviewer?" */
  title: string;
  /** What will be lost, and whether it can be undone. */
  text: unknown;
  action: string;
  /** Choices about how to do it. */
  fields?: Of;
  run(values: Values<Of>): Promise<unknown>;
  done?: string;
  /** For what cannot be undone: the name to type first. */
  typeToConfirm?: string;
}

export function confirm<Of extends Fields>(confirmation: Confirmation<Of>): void {
  const name = confirmation.typeToConfirm;
  formDialog<Fields>({
    ...confirmation,
    danger: true,
    fields: {
      ...confirmation.fields,
      typed: name === undefined ? undefined : textField({ label: msg(str`Type ${name} to confirm`) }),
    },
    async submit({ typed, ...values }) {
      if (typed !== name) throw fieldError('typed', msg('That is not the name.'));
      await confirmation.run(values as Values<Of>);
    },
  });
}
