import { msg } from '@lit/localize';
import { html, type LitElement, nothing, type TemplateResult } from 'lit';
import { customElement, property, state } from 'lit/decorators.js';
import { repeat } from 'lit/directives/repeat.js';
import { AppError } from '../../schemas/errors.ts';
import { draftKey, dropDraft, readDraft, writeDraft } from '../data/drafts.ts';
import { changes } from '../data/live.ts';
import { button } from './buttons.ts';
import type { Field } from './fields.ts';
import { FormEdits, type TypedTexts } from './form-edits.ts';
import { LightElement, uniqueId } from './light-element.ts';
import { agreesTo, type Question } from './modal.ts';
import { errorNotice, notice, serverText } from './states.ts';
import { toast } from './toast.ts';

/** A field that is undefined is left out. Keys are the names of parameters, so that errors find their field. */
export type Fields = Record<string, Field<unknown> | undefined>;

type ValueOf<Entry> = Entry extends Field<infer Value> ? Value : undefined;
export type Values<Of extends Fields> = { [Name in keyof Of]: ValueOf<Of[Name]> };

/** Resolves if the user agrees. Otherwise the sending ends, and the form stays as it is. */
export type Ask = (question: Question) => Promise<void>;

type Sender<Of extends Fields> =
  | {
      /** For making something, or doing something once. */
      submit(values: Values<Of>, ask: Ask): Promise<unknown>;
    }
  | {
      /** For changing a record. Send only `changed`, or another user's change to the rest would be undone. */
      save(changed: Partial<Values<Of>>, ask: Ask, values: Values<Of>): Promise<unknown>;
    };

export type FormSpec<Of extends Fields> = Sender<Of> & {
  fields: Of;
  /** Label of the button. */
  action: string;
  /** Keeps its draft apart from those of the page's other forms. The label of the button if absent. */
  name?: string;
  /** Fields that depend on what is entered in others. They replace those of the same names. */
  adapt?(values: Values<Of>): Partial<Of>;
  /** Called when the user has finished changing a field. */
  onChange?(values: Values<Of>): void;
  onDone?(): void;
  /** Shown once it has worked. */
  done?: string;
  /** Empties the form afterwards, to add another. */
  reset?: boolean;
  danger?: boolean;
  /** Puts a few fields and the button on one line. */
  inline?: boolean;
  /** Beside the button. */
  extra?: unknown;
};

/** For what only the form can check. */
export const fieldError = (field: string, message: string): AppError =>
  new AppError('invalid_input', message, { field });

const DECLINED = new Error('the user has said no');

/** A form with a text area keeps what is typed in it as a draft, until it is sent or discarded. */
@customElement('rpc-form')
export class RpcForm extends LightElement {
  @property({ attribute: false }) accessor spec!: FormSpec<Fields>;
  @state() private accessor error: unknown;
  @state() private accessor busy = false;
  @state() private accessor isRestored = false;
  @state() private accessor clashes = new Map<string, string>();

  readonly #id = uniqueId();
  readonly #edits = new FormEdits(this);
  #adapted: Fields = {};
  #draftKey: string | undefined;

  get #fields(): [string, Field<unknown>][] {
    const fields = Object.entries({ ...this.spec.fields, ...this.#adapted });
    return fields.flatMap(([name, field]) => (field ? [[name, field]] : []));
  }

  get #values(): Values<Fields> {
    const data = new FormData(this.querySelector('form')!);
    return Object.fromEntries(this.#fields.map(([name, field]) => [name, field.read(data, name)]));
  }

  /** The server may name a part of a parameter, such as `networks.2` or `values.title`. */
  get #fault(): { name: string; message: string } | undefined {
    const { error } = this;
    if (!(error instanceof AppError) || !error.details.field) return undefined;
    const { field } = error.details;
    const name = field.split('.').find((part) => this.#fields.some(([each]) => each === part));
    return name ? { name, message: error.message.replace(`${field}: `, '') } : undefined;
  }

  protected override willUpdate(): void {
    if (this.hasUpdated) this.#adapted = this.spec.adapt?.(this.#values) ?? {};
  }

  override render(): TemplateResult {
    const { action, danger, inline, extra } = this.spec;
    const discard = button({ label: msg('Discard') }, () => this.#discard());
    return html`<form
      class="form ${inline ? 'inline' : ''}"
      @submit=${(event: SubmitEvent) => this.#submit(event)}
      @input=${(event: Event) => this.#onInput(event)}
      @change=${() => this.spec.onChange?.(this.#values)}
    >
      ${this.isRestored ? notice('info', msg('This is what you had typed here, and not yet sent.'), discard) : nothing}
      ${repeat(
        this.#fields,
        ([name]) => name,
        ([name, field]) => this.#field(name, field),
      )}
      ${this.error && !this.#fault ? errorNotice(this.error) : nothing}
      <div class="form-actions">
        <button class="button ${danger ? 'danger solid' : 'primary'}" aria-busy=${this.busy}>
          ${action}
        </button>
        ${extra}
      </div>
    </form>`;
  }

  protected override updated(): void {
    void this.#follow();
  }

  /** Restores the draft once, then shows the server's new values. It first waits for the pickers to draw their inputs. */
  async #follow(): Promise<void> {
    const isFirst = this.#draftKey === undefined;
    this.#draftKey ??= draftKey(`${location.pathname} ${this.spec.name ?? this.spec.action}`);
    await Promise.all(
      [...this.querySelectorAll<LitElement>('name-picker')].map((each) => each.updateComplete),
    );
    if (isFirst) this.#restore();
    if (isFirst && this.spec.adapt) this.requestUpdate();
    this.#edits.follow();
    const clashes = 'save' in this.spec ? this.#edits.clashes : new Map<string, string>();
    if (JSON.stringify([...clashes]) !== JSON.stringify([...this.clashes])) this.clashes = clashes;
  }

  #field(name: string, field: Field<unknown>): TemplateResult {
    const id = `${this.#id}-${name}`;
    const fault = this.#fault?.name === name ? this.#fault : undefined;
    const control = field.control({ id, name, describedBy: `${id}-notes`, invalid: fault !== undefined });
    const theirs = this.clashes.get(name);
    const clash = html`<div class="clash" role="status">
      <p>${msg('Someone has changed this meanwhile. Your text above would replace theirs:')}</p>
      <pre class="code-box" tabindex="0">${theirs}</pre>
    </div>`;
    const notes = html`<div class="notes" id="${id}-notes">
      ${fault && html`<p class="fault" role="alert">${serverText(fault.message)}</p>`}
      ${theirs === undefined ? nothing : clash}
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

  #onInput({ target }: Event): void {
    this.#edits.touch(target);
    if (this.spec.adapt || this.clashes.size > 0) this.requestUpdate();
    this.#keepDraft();
  }

  #keepDraft(): void {
    const texts = this.querySelector('textarea') ? this.#edits.typedTexts : {};
    for (const [name, { draft }] of this.#fields) {
      const text = draft?.read();
      if (text !== undefined) texts[name] = [text, 0];
    }
    if (Object.keys(texts).length > 0) writeDraft(this.#draftKey!, JSON.stringify(texts));
    else dropDraft(this.#draftKey!);
  }

  #restore(): void {
    const texts = JSON.parse(readDraft(this.#draftKey!) ?? '{}') as TypedTexts;
    this.#edits.restore(texts);
    const own = this.#fields.filter(([name, { draft }]) => draft && texts[name]);
    for (const [name, { draft }] of own) draft!.write(texts[name]![0]);
    this.isRestored = own.length > 0 || this.#edits.changed.size > 0;
  }

  #discard(): void {
    this.#edits.discard();
    for (const [, { draft }] of this.#fields) draft?.write(undefined);
    dropDraft(this.#draftKey!);
    this.isRestored = false;
    this.requestUpdate();
  }

  readonly #ask: Ask = async (question) => {
    this.busy = false;
    if (!(await agreesTo(question))) throw DECLINED;
    this.busy = true;
  };

  async #submit(event: SubmitEvent): Promise<void> {
    event.preventDefault();
    if (this.busy) return;
    const { spec } = this;
    const [values, names, markSaved] = [this.#values, this.#edits.changed, this.#edits.sending()];
    const changed = Object.fromEntries(Object.entries(values).filter(([name]) => names.has(name)));
    this.busy = true;
    this.error = undefined;
    try {
      await ('save' in spec ? spec.save(changed, this.#ask, values) : spec.submit(values, this.#ask));
      if (spec.reset) this.#edits.discard();
      else markSaved();
      dropDraft(this.#draftKey!);
      this.isRestored = false;
      if (spec.done) toast(spec.done);
      spec.onDone?.();
      changes.send(undefined);
    } catch (error) {
      if (error !== DECLINED) this.error = error;
      await this.updateComplete;
      this.querySelector<HTMLElement>('[aria-invalid="true"]')?.focus();
    } finally {
      this.busy = false;
    }
  }
}

export const form = <Of extends Fields>(spec: FormSpec<Of>): TemplateResult =>
  html`<rpc-form .spec=${spec}></rpc-form>`;
