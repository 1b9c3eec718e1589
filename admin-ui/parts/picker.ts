import { msg } from '@lit/localize';
import { Task } from '@lit/task';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, property, state } from 'lit/decorators.js';
import type { IconNode } from 'lucide';
import { type Field, readText, type Slot, type TextOptions } from './fields.ts';
import { icon } from './icon.ts';
import { LightElement } from './light-element.ts';
import { errorText } from './states.ts';

export interface Suggestion {
  value: string;
  /** The value if absent. */
  label?: string;
  detail?: string;
  icon?: IconNode;
}

export type Suggest = (text: string, signal: AbortSignal) => Promise<Suggestion[]>;

export interface PickerSpec extends Slot, Omit<TextOptions, 'label'> {
  suggest: Suggest;
  /** Makes it a chooser, whose list is always open and whose first entry Enter takes. */
  onPick?: (suggestion: Suggestion) => void;
  ariaLabel?: string;
}

/** A text box with suggestions from the server, after the ARIA combobox pattern. */
@customElement('name-picker')
export class NamePicker extends LightElement {
  @property({ attribute: false }) accessor spec!: PickerSpec;
  /** What the open list is for; undefined while it is closed. */
  @state() private accessor text: string | undefined;
  @state() private accessor active = -1;

  readonly #suggestions = new Task<[string | undefined], Suggestion[]>(this, {
    args: () => [this.text ?? (this.spec.onPick && '')],
    task: ([text], { signal }) =>
      text === undefined ? [] : this.spec.suggest(text.trim().slice(0, 200), signal),
    onComplete: ({ length }) =>
      void (this.active = Math.max(this.spec.onPick ? 0 : -1, Math.min(this.active, length - 1))),
  });

  get #items(): Suggestion[] {
    const items = this.#suggestions.value ?? [];
    if (this.spec.onPick) return items;
    // With nothing left to choose, the list would only hide the form.
    return this.text === undefined || items.every(({ value }) => value === this.text) ? [] : items;
  }

  get #input(): HTMLInputElement {
    return this.querySelector('input')!;
  }

  override render(): TemplateResult {
    const { id, name, describedBy, invalid, value, placeholder, required, disabled, ariaLabel } = this.spec;
    const items = this.#items;
    const open = (): void => {
      this.text = this.#input.value;
      this.active = this.spec.onPick ? 0 : -1;
    };
    return html`<input
        id=${id}
        name=${name}
        role="combobox"
        autocomplete="off"
        autocapitalize="off"
        spellcheck="false"
        value=${value ?? ''}
        placeholder=${placeholder ?? nothing}
        aria-label=${ariaLabel ?? nothing}
        aria-autocomplete="list"
        aria-controls="${id}-list"
        aria-expanded=${items.length > 0}
        aria-activedescendant=${items[this.active] ? `${id}-${this.active}` : nothing}
        aria-describedby=${describedBy || nothing}
        aria-invalid=${invalid}
        ?required=${required}
        ?disabled=${disabled}
        @input=${open}
        @click=${open}
        @blur=${() => this.spec.onPick || (this.text = undefined)}
        @keydown=${(event: KeyboardEvent) => this.#onKey(event)}
      />
      <ul id="${id}-list" role="listbox" aria-label=${msg('Suggestions')} ?hidden=${items.length === 0}>
        ${items.map((item, at) => this.#option(item, at))}
      </ul>
      ${this.spec.onPick && items.length === 0 ? html`<p class="hint" role="status">${this.#whyNone()}</p>` : nothing}`;
  }

  #whyNone(): unknown {
    return this.#suggestions.render({
      pending: () => msg('Loading…'),
      error: errorText,
      complete: () => msg('Nothing matches.'),
    });
  }

  #option(item: Suggestion, at: number): TemplateResult {
    return html`<li
      id="${this.spec.id}-${at}"
      role="option"
      aria-selected=${at === this.active}
      @mousedown=${(event: Event) => event.preventDefault()}
      @click=${() => this.#pick(item)}
    >
      ${item.icon && icon(item.icon)}<span>${item.label ?? item.value}</span
      ><span class="muted">${item.detail}</span>
    </li>`;
  }

  #pick(item: Suggestion | undefined): void {
    if (!item) return;
    if (this.spec.onPick) return this.spec.onPick(item);
    this.#input.value = item.value;
    for (const type of ['input', 'change']) this.#input.dispatchEvent(new Event(type, { bubbles: true }));
    this.text = undefined;
  }

  #onKey(event: KeyboardEvent): void {
    const count = this.#items.length;
    if (event.key === 'ArrowDown' || event.key === 'ArrowUp') {
      event.preventDefault();
      this.text ??= this.#input.value;
      const step = event.key === 'ArrowDown' ? this.active + 1 : Math.max(this.active, 0) - 1;
      if (count > 0) this.active = (step + count) % count;
    } else if (event.key === 'Enter' && (this.spec.onPick || this.#items[this.active])) {
      event.preventDefault();
      // Enter may come before the suggestions for the typed text have loaded, so wait for them.
      this.#suggestions.taskComplete.then(
        (items) => this.#pick(items[this.active]),
        () => {},
      );
    } else if (event.key === 'Enter' || (event.key === 'Escape' && count > 0 && !this.spec.onPick)) {
      if (event.key === 'Escape') event.preventDefault();
      this.text = undefined;
    }
  }
}

export const picker = (spec: PickerSpec): TemplateResult => html`<name-picker .spec=${spec}></name-picker>`;

export const pickerField = (suggest: Suggest, options: TextOptions): Field<string> => ({
  ...options,
  control: (slot) => picker({ ...options, ...slot, suggest }),
  read: (data, name) => readText(data, name).trim(),
});
