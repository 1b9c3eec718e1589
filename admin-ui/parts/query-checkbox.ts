import { html, type TemplateResult } from 'lit';
import { changeQuery, queryValue } from '../data/location.ts';

/** A checkbox that is kept in the address as `name=1`. A change clears `cursors`, so that their lists start again. */
export function queryCheckbox(label: string, name: string, cursors: string[] = []): TemplateResult {
  const isOn = Boolean(queryValue(name));
  const cleared = Object.fromEntries(cursors.map((cursor) => [cursor, undefined]));
  const toggle = (): void => changeQuery({ [name]: isOn ? undefined : 1, ...cleared });
  return html`<label class="row"
    ><input type="checkbox" .checked=${isOn} @change=${toggle} />${label}</label
  >`;
}
