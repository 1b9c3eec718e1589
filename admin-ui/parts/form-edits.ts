type Control = HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement;

/** What is changed as one: a text box, a select, a checkbox, or a group of radio buttons. */
interface Unit {
  key: string;
  name: string;
  controls: Control[];
}

/** By name: the typed text, and a checksum of the text that it replaced. */
export type TypedTexts = Record<string, [text: string, base: number]>;

/** What a unit showed, and what the server had, when the unit was last reset or saved. */
interface Baseline {
  shown: string;
  /** Undefined for a restored draft that was begun from a value which the server no longer has. */
  server: string | undefined;
}

/** A unit whose baseline shows this counts as changed, whatever the user enters. */
const NEVER_SHOWN = '\0';

const isBox = (control: Control): control is HTMLInputElement => ['checkbox', 'radio'].includes(control.type);

const keyOf = ({ type, name, value }: Control): string => (type === 'checkbox' ? `${name}=${value}` : name);

const shownValue = ({ controls }: Unit): string =>
  controls.map((control) => (isBox(control) ? Number(control.checked) : control.value)).join('');

/** The server's value, which the page sets as the control's default, with the line ends that the control would show. */
function defaultOf(control: Control): string {
  if (isBox(control)) return String(Number(control.defaultChecked));
  if (control instanceof HTMLSelectElement)
    return ([...control.options].find((option) => option.defaultSelected) ?? control.options[0])?.value ?? '';
  return control.defaultValue.replace(/\r\n?|\n/g, control instanceof HTMLTextAreaElement ? '\n' : '');
}

const serverValue = ({ controls }: Unit): string => controls.map(defaultOf).join('');

function checksum(text: string): number {
  let sum = 0;
  for (let at = 0; at < text.length; at++) sum = (Math.imul(sum, 31) + text.charCodeAt(at)) | 0;
  return sum;
}

/**
 * Tells what a user has changed in a form from what the server has. A browser stops following a control's default
 * once it was touched, even after the form is saved, so this class copies new defaults into the controls.
 */
export class FormEdits {
  readonly #host: Element;
  readonly #baselines = new Map<string, Baseline>();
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
      const [baseline, server] = [this.#baselineOf(unit), serverValue(unit)];
      if (server === baseline.server) continue;
      if (!this.#isEdited(unit)) this.#reset(unit);
      // The server now has what this form saved.
      else if (server === baseline.shown) baseline.server = server;
      // Another user has changed it, so even going back to the former value is now a change.
      else baseline.shown = NEVER_SHOWN;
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
      const { shown, server } = this.#baselineOf(unit);
      return (
        this.#isText(unit) &&
        this.#isEdited(unit) &&
        ![shown, server, shownValue(unit)].includes(serverValue(unit))
      );
    });
    return new Map(clashing.map((unit) => [unit.name, serverValue(unit)]));
  }

  /** Call this on sending, and call the function that it returns once saved. What is typed in between stays a change. */
  sending(): () => void {
    const sent = this.#units().map(
      (unit) => [unit.key, shownValue(unit), this.#baselineOf(unit).server] as const,
    );
    return () => {
      for (const [key, shown, server] of sent) this.#baselines.set(key, { shown, server });
      this.follow();
    };
  }

  /** Without secrets. */
  get typedTexts(): TypedTexts {
    const typed = this.#units().filter(
      (unit) => this.#isText(unit) && !unit.controls[0]!.hasAttribute('data-secret') && this.#isEdited(unit),
    );
    return Object.fromEntries(
      typed.map((unit) => [unit.name, [shownValue(unit), checksum(this.#baselineOf(unit).server ?? '')]]),
    );
  }

  restore(texts: TypedTexts): void {
    for (const unit of this.#units()) {
      const [text, base] = texts[unit.name] ?? [];
      if (text === undefined || !this.#isText(unit) || text === serverValue(unit)) continue;
      if (base !== checksum(serverValue(unit)))
        this.#baselines.set(unit.key, { shown: NEVER_SHOWN, server: undefined });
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

  #baselineOf(unit: Unit): Baseline {
    if (!this.#baselines.has(unit.key))
      this.#baselines.set(unit.key, { shown: serverValue(unit), server: serverValue(unit) });
    return this.#baselines.get(unit.key)!;
  }

  #isEdited(unit: Unit): boolean {
    const shown = shownValue(unit);
    return (
      shown !== this.#baselineOf(unit).shown && (this.#touched.has(unit.key) || shown !== serverValue(unit))
    );
  }

  #reset(unit: Unit): void {
    for (const control of unit.controls) {
      if (isBox(control)) control.checked = control.defaultChecked;
      else control.value = defaultOf(control);
    }
    this.#baselines.set(unit.key, { shown: shownValue(unit), server: serverValue(unit) });
    this.#touched.delete(unit.key);
  }
}
