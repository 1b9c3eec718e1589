import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import type { Source } from '../data/query.ts';
import { button } from './buttons.ts';
import { textField } from './fields.ts';
import { fieldError, type Fields, form, type FormSpec, type Values } from './form.ts';
import { showDialog } from './modal.ts';
import { refreshed } from './view.ts';

type DialogSpec<Of extends Fields> = FormSpec<Of> & { title: string; text?: unknown };

const dialogForm = <Of extends Fields>(spec: DialogSpec<Of>, close: () => void): TemplateResult => html`
  ${spec.text ? html`<p>${spec.text}</p>` : nothing}
  ${form<Of>({ ...spec, name: spec.name ?? spec.title, extra: button({ label: msg('Cancel') }, close), onDone: close })}
`;

/** Closes once the form has been sent. */
export function formDialog<Of extends Fields>(spec: DialogSpec<Of>): void {
  showDialog(spec.title, (close) => dialogForm(spec, close));
}

/** Gives the callbacks of a spec their types, which a function's bare result would not. */
export const dialogSpec = <Of extends Fields>(spec: DialogSpec<Of>): DialogSpec<Fields> => spec;

/** Like `formDialog`, for a record that others may change meanwhile, which `fresh` loads. */
export function editDialog<Item>(
  item: Item,
  fresh: Source<Item | undefined>,
  specFor: (item: Item) => DialogSpec<Fields>,
): void {
  showDialog(specFor(item).title, (close) =>
    refreshed(item, fresh, (now) => dialogForm(specFor(now), close)),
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
