import { html, nothing, type TemplateResult } from 'lit';
import type { IconNode } from 'lucide';
import { changes } from '../data/live.ts';
import { icon } from './icon.ts';
import { errorText } from './states.ts';
import { toast } from './toast.ts';

export interface Look {
  label: string;
  icon?: IconNode;
  tone?: 'primary' | 'danger' | 'quiet' | 'quiet danger';
  /** Its name for screen readers, where several share a label: "Remove reviewer". */
  name?: string;
}

export const button = (look: Look, onClick: (event: Event) => void): TemplateResult =>
  html`<button type="button" class="button ${look.tone}" aria-label=${look.name ?? nothing} @click=${onClick}>
    ${look.icon && icon(look.icon)}${look.label}
  </button>`;

/** One choice of a `.switch`. */
export const switchButton = (
  look: Pick<Look, 'label' | 'icon'>,
  isPressed: boolean,
  onClick: () => void,
): TemplateResult =>
  html`<button type="button" class="button" aria-pressed=${isPressed} @click=${onClick}>
    ${look.icon && icon(look.icon)}${look.label}
  </button>`;

export const linkButton = (look: Look, address: string): TemplateResult =>
  html`<a class="button ${look.tone}" aria-label=${look.name ?? nothing} href=${address}
    >${look.icon && icon(look.icon)}${look.label}</a
  >`;

/** Makes a change that needs no form, tells how it went, and refreshes every view. */
export async function act(change: () => Promise<unknown>, done?: string): Promise<void> {
  try {
    await change();
    if (done) toast(done);
  } catch (error) {
    toast(errorText(error), 'bad');
  }
  changes.send(undefined);
}

export function actionButton(look: Look, change: () => Promise<unknown>, done?: string): TemplateResult {
  return button(look, ({ currentTarget }) => {
    // `disabled` would drop the keyboard's focus.
    const pressed = currentTarget as HTMLElement;
    if (pressed.ariaBusy) return;
    pressed.ariaBusy = 'true';
    void act(change, done).then(() => (pressed.ariaBusy = null));
  });
}
