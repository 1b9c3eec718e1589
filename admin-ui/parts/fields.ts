import { html, nothing, type TemplateResult } from 'lit';

/** What a form tells a control about its place. */
export interface Slot {
  id: string;
  name: string;
  describedBy: string;
  invalid: boolean;
}

/** Controls get only their default value from here. The form shows it in those that the user has not changed. */
export interface Field<Value> {
  label: string;
  hint?: unknown;
  /** `check` puts the label after the control; `group` holds several controls. */
  layout?: 'check' | 'group';
  /** Takes half a row, where there is room. */
  half?: boolean;
  control(slot: Slot): TemplateResult;
  read(data: FormData, name: string): Value;
  /** For a field that holds its own state: that as text, or undefined while nothing is typed. */
  draft?: { read(): string | undefined; write(text: string | undefined): void };
}

export type Basics<Value> = Pick<Field<Value>, 'label' | 'hint' | 'half'> & {
  value?: Value;
  disabled?: boolean;
};

export type TextOptions = Basics<string> & {
  type?: 'text' | 'password' | 'url' | 'date' | 'number';
  required?: boolean;
  placeholder?: string;
  autocomplete?: string;
  autofocus?: boolean;
  mono?: boolean;
  /** It may hold a password or a key, and so is never kept as a draft. */
  secret?: boolean;
};

export function readText(data: FormData, name: string): string {
  const value = data.get(name);
  return typeof value === 'string' ? value : '';
}

export const textField = (options: TextOptions): Field<string> => ({
  ...options,
  control: (slot) =>
    html`<input
      id=${slot.id}
      name=${slot.name}
      type=${options.type ?? 'text'}
      class=${options.mono ? 'mono' : ''}
      value=${options.value ?? ''}
      placeholder=${options.placeholder ?? nothing}
      autocomplete=${options.autocomplete ?? 'off'}
      autocapitalize="off"
      spellcheck="false"
      aria-describedby=${slot.describedBy}
      aria-invalid=${slot.invalid}
      ?data-secret=${options.secret}
      ?required=${options.required}
      ?disabled=${options.disabled}
      ?autofocus=${options.autofocus}
    />`,
  read: (data, name) => (options.type === 'password' ? readText(data, name) : readText(data, name).trim()),
});

export const areaField = (options: TextOptions & { rows?: number }): Field<string> => ({
  ...options,
  control: (slot) =>
    html`<textarea
      id=${slot.id}
      name=${slot.name}
      class=${options.mono ? 'mono' : ''}
      rows=${options.rows ?? 3}
      placeholder=${options.placeholder ?? nothing}
      spellcheck=${!options.mono}
      aria-describedby=${slot.describedBy}
      aria-invalid=${slot.invalid}
      ?data-secret=${options.secret}
      ?required=${options.required}
      ?disabled=${options.disabled}
      .defaultValue=${options.value ?? ''}
    ></textarea>`,
  read: readText,
});

/** One item a line. */
export const linesField = (options: Basics<string[]> & { placeholder?: string }): Field<string[]> => ({
  ...areaField({ ...options, value: options.value?.join('\n'), mono: true }),
  read: (data, name) =>
    readText(data, name)
      .split(/[\s,]+/)
      .filter(Boolean),
});

export const checkField = (options: Basics<boolean>): Field<boolean> => ({
  ...options,
  layout: 'check',
  control: (slot) =>
    html`<input
      id=${slot.id}
      name=${slot.name}
      type="checkbox"
      aria-describedby=${slot.describedBy}
      ?checked=${options.value}
      ?disabled=${options.disabled}
    />`,
  read: (data, name) => data.has(name),
});

/** Values with their labels. */
export type Choices<Value extends string> = readonly (readonly [Value, string])[];

export const choicesOf = <Value extends string>(labels: Record<Value, string>): Choices<Value> =>
  Object.entries(labels) as [Value, string][];

export const optionsFor = <Value extends string>(
  choices: Choices<Value>,
  chosen: string | undefined,
): TemplateResult[] =>
  choices.map(
    ([value, label]) => html`<option value=${value} ?selected=${value === chosen}>${label}</option>`,
  );

export const selectField = <Value extends string>(
  options: Basics<NoInfer<Value>> & { choices: Choices<Value> },
): Field<Value> => ({
  ...options,
  control: (slot) =>
    html`<select
      id=${slot.id}
      name=${slot.name}
      aria-describedby=${slot.describedBy}
      aria-invalid=${slot.invalid}
      ?disabled=${options.disabled}
    >
      ${optionsFor(options.choices, options.value)}
    </select>`,
  read: (data, name) => readText(data, name) as Value,
});

function choiceGroup<Value extends string>(
  type: 'radio' | 'checkbox',
  choices: Choices<Value>,
  chosen: readonly (Value | undefined)[],
): Pick<Field<Value>, 'layout' | 'control'> {
  const control = ({ name }: Slot): TemplateResult =>
    html`<div class="choices">
      ${choices.map(
        ([value, label]) =>
          html`<label
            ><input
              type=${type}
              name=${name}
              value=${value}
              ?checked=${chosen.includes(value)}
            />${label}</label
          >`,
      )}
    </div>`;
  return { layout: 'group', control };
}

export const radioField = <Value extends string>(
  options: Basics<NoInfer<Value>> & { choices: Choices<Value> },
): Field<Value> => ({
  ...options,
  ...choiceGroup('radio', options.choices, [options.value]),
  read: (data, name) => readText(data, name) as Value,
});

export const checksField = <Value extends string>(
  options: Basics<readonly NoInfer<Value>[]> & { choices: Choices<Value> },
): Field<Value[]> => ({
  ...options,
  ...choiceGroup('checkbox', options.choices, options.value ?? []),
  read: (data, name) => data.getAll(name) as Value[],
});
