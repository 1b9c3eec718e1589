import { html, nothing, type TemplateResult } from 'lit';
import { customElement, property, state } from 'lit/decorators.js';
import { AppError } from '../../schemas/errors.ts';
import { changes } from '../data/live.ts';
import type { Field } from './fields.ts';
import { LightElement, uniqueId } from './light-element.ts';
import { errorNotice, serverText } from './states.ts';
import { toast } from './toast.ts';

/** A field that is undefined is left out. Keys are the names of parameters, so that errors find their field. */
export type Fields = Record<string, Field<unknown> | undefined>;

type ValueOf<Entry> = Entry extends Field<infer Value> ? Value : undefined;
export type Values<Of extends Fields> = { [Name in keyof Of]: ValueOf<Of[Name]> };

export interface FormSpec<Of extends Fields> {
  fields: Of;
  /** Label of the button. */
  action: string;
  submit(values: Values<Of>): Promise<unknown>;
  /** Shown once it has worked. */
  done?: string;
  /** Empties the form afterwards, to add another. */
  reset?: boolean;
  danger?: boolean;
  /** Puts a few fields and the button on one line. */
  inline?: boolean;
  /** Beside the button. */
  extra?: unknown;
}

/** For what only the form can check. */
export const fieldError = (field: string, message: string): AppError =>
  new AppError('invalid_input', message, { field });

@customElement('rpc-form')
export class RpcForm extends LightElement {
  @property({ attribute: false }) accessor spec!: FormSpec<Fields>;
  @state() private accessor error: unknown;
  @state() private accessor busy = false;

  readonly #id = uniqueId();

  get #fields(): [string, Field<unknown>][] {
    return Object.entries(this.spec.fields).flatMap(([name, field]) => (field ? [[name, field]] : []));
  }

  /** The server may name a part of a parameter, such as `networks.2` or `values.title`. */
  get #fault(): { name: string; message: string } | undefined {
    const { error } = this;
    if (!(error instanceof AppError) || !error.details.field) return undefined;
    const { field } = error.details;
    const name = field.split('.').find((part) => this.spec.fields[part]);
    return name ? { name, message: error.message.replace(`${field}: `, '') } : undefined;
  }

  override render(): TemplateResult {
    const { action, danger, inline, extra } = this.spec;
    return html`<form
      class="form ${inline ? 'inline' : ''}"
      @submit=${(event: SubmitEvent) => this.#submit(event)}
    >
      ${this.#fields.map(([name, field]) => this.#field(name, field))}
      ${this.error && !this.#fault ? errorNotice(this.error) : nothing}
      <div class="form-actions">
        <button class="button ${danger ? 'danger solid' : 'primary'}" aria-busy=${this.busy}>
          ${action}
        </button>
        ${extra}
      </div>
    </form>`;
  }

  #field(name: string, field: Field<unknown>): TemplateResult {
    const id = `${this.#id}-${name}`;
    const fault = this.#fault?.name === name ? this.#fault : undefined;
    const control = field.control({ id, name, describedBy: `${id}-notes`, invalid: fault !== undefined });
    const notes = html`<div class="notes" id="${id}-notes">
      ${fault && html`<p class="fault" role="alert">${serverText(fault.message)}</p>`}
      ${field.hint ? html`<p class="hint">${field.hint}</p>` : nothing}
    </div>`;
    const classes = `field ${field.layout ?? ''} ${field.half ? 'half' : ''}`;
    if (field.layout === 'group')
      return html`<fieldset class=${classes}>
        <legend>${field.label}</legend>
        ${control}${notes}
      </fieldset>`;
    return html`<div class=${classes}><label for=${id}>${field.label}</label>${control}${notes}</div>`;
  }

  async #submit(event: SubmitEvent): Promise<void> {
    event.preventDefault();
    if (this.busy) return;
    const { spec } = this;
    const element = event.currentTarget as HTMLFormElement;
    const data = new FormData(element);
    this.busy = true;
    this.error = undefined;
    try {
      await spec.submit(
        Object.fromEntries(this.#fields.map(([name, field]) => [name, field.read(data, name)])),
      );
      if (spec.reset) element.reset();
      if (spec.done) toast(spec.done);
      changes.send(undefined);
    } catch (error) {
      this.error = error;
      await this.updateComplete;
      this.querySelector<HTMLElement>('[aria-invalid="true"]')?.focus();
    } finally {
      this.busy = false;
    }
  }
}

export const form = <Of extends Fields>(spec: FormSpec<Of>): TemplateResult =>
  html`<rpc-form .spec=${spec}></rpc-form>`;
