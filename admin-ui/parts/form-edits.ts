type Control = HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement;

/** What is changed as one: a text box, a select, a checkbox, or a group of radio buttons. */
interface Unit {
  key: string;
  name: string;
  controls: Control[];
}

/** By name: the typed text, and a checksum of the text that it replaced. */
export type TypedTexts = Record<string, [text: string, base: number]>;

/** No control shows this, so a unit that is held against it counts as changed. */
const UNLIKE_ANY = '\0';

const isBox = (control: Control): control is HTMLInputElement => ['checkbox', 'radio'].includes(control.type);

const keyOf = ({ type, name, value }: Control): string => (type === 'checkbox' ? `${name}=${value}` : name);

const shownIn = ({ controls }: Unit): string =>
  controls.map((control) => (isBox(control) ? Number(control.checked) : control.value)).join('');

/** What the page gave the control, in the form in which it would show it. */
function defaultOf(control: Control): string {
  if (isBox(control)) return String(Number(control.defaultChecked));
  if (control instanceof HTMLSelectElement)
    return ([...control.options].find((option) => option.defaultSelected) ?? control.options[0])?.value ?? '';
  return control.defaultValue.replace(/\r\n?|\n/g, control instanceof HTMLTextAreaElement ? '\n' : '');
}

const givenTo = ({ controls }: Unit): string => controls.map(defaultOf).join('');

function checksum(text: string): number {
  let sum = 0;
  for (let at = 0; at < text.length; at++) sum = (Math.imul(sum, 31) + text.charCodeAt(at)) | 0;
  return sum;
}

/**
 * Tells what a user has changed in a form from what the server has. A browser stops following a control's default
 * once it was touched, even after the form is saved, so this does the following.
 */
export class FormEdits {
  readonly #host: Element;
  /** What each unit showed and was given when it last agreed with the server. No `given`: a draft's has changed. */
  readonly #agreed = new Map<string, { shown: string; given: string | undefined }>();
  readonly #touched = new Set<string>();

  constructor(host: Element) {
    this.#host = host;
  }

  touch(control: EventTarget | null): void {
    this.#touched.add(keyOf(control as Control));
  }

  /** Shows new values from the server in all that the user has not changed. */
  follow(): void {
    for (const unit of this.#units()) {
      const [agreed, given] = [this.#agreedOn(unit), givenTo(unit)];
      if (given === agreed.given) continue;
      if (!this.#isEdited(unit)) this.#reset(unit);
      // The server now has what this form saved.
      else if (given === agreed.shown) agreed.given = given;
      // Going back to the former value is then a change too.
      else agreed.shown = UNLIKE_ANY;
    }
  }

  discard(): void {
    for (const unit of this.#units()) this.#reset(unit);
  }

  /** The names of the fields that the user has changed. */
  get changed(): Set<string> {
    return new Set(this.#units().flatMap((unit) => (this.#isEdited(unit) ? [unit.name] : [])));
  }

  /** The server's new text for each text that the user has changed too. */
  get clashes(): Map<string, string> {
    const clashing = this.#units().filter((unit) => {
      const { shown, given } = this.#agreedOn(unit);
      return (
        this.#isText(unit) && this.#isEdited(unit) && ![shown, given, shownIn(unit)].includes(givenTo(unit))
      );
    });
    return new Map(clashing.map((unit) => [unit.name, givenTo(unit)]));
  }

  /** Call when the form is sent, and the result once it was saved. What is typed in between stays a change. */
  sending(): () => void {
    const sent = this.#units().map((unit) => [unit.key, shownIn(unit), this.#agreedOn(unit).given] as const);
    return () => {
      for (const [key, shown, given] of sent) this.#agreed.set(key, { shown, given });
      this.follow();
    };
  }

  /** Without secrets. */
  get typedTexts(): TypedTexts {
    const typed = this.#units().filter(
      (unit) => this.#isText(unit) && !unit.controls[0]!.hasAttribute('data-secret') && this.#isEdited(unit),
    );
    return Object.fromEntries(
      typed.map((unit) => [unit.name, [shownIn(unit), checksum(this.#agreedOn(unit).given ?? '')]]),
    );
  }

  restore(texts: TypedTexts): void {
    for (const unit of this.#units()) {
      const [text, base] = texts[unit.name] ?? [];
      if (text === undefined || !this.#isText(unit) || text === givenTo(unit)) continue;
      if (base !== checksum(givenTo(unit)))
        this.#agreed.set(unit.key, { shown: UNLIKE_ANY, given: undefined });
      unit.controls[0]!.value = text;
    }
  }

  #units(): Unit[] {
    const units = new Map<string, Unit>();
    for (const control of this.#host.querySelectorAll<Control>(':is(input, textarea, select)[name]')) {
      const key = keyOf(control);
      const unit = units.get(key) ?? { key, name: control.name, controls: [] };
      unit.controls.push(control);
      units.set(key, unit);
    }
    return [...units.values()];
  }

  #isText({ controls: [control] }: Unit): boolean {
    return ['text', 'textarea'].includes(control!.type);
  }

  #agreedOn(unit: Unit): { shown: string; given: string | undefined } {
    if (!this.#agreed.has(unit.key))
      this.#agreed.set(unit.key, { shown: givenTo(unit), given: givenTo(unit) });
    return this.#agreed.get(unit.key)!;
  }

  #isEdited(unit: Unit): boolean {
    const shown = shownIn(unit);
    return shown !== this.#agreedOn(unit).shown && (this.#touched.has(unit.key) || shown !== givenTo(unit));
  }

  #reset(unit: Unit): void {
    for (const control of unit.controls) {
      if (isBox(control)) control.checked = control.defaultChecked;
      else control.value = defaultOf(control);
    }
    this.#agreed.set(unit.key, { shown: shownIn(unit), given: givenTo(unit) });
    this.#touched.delete(unit.key);
  }
}
