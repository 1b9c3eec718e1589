import { html } from 'lit';
import { logo } from '../../parts/brand.ts';
import type { Page } from '../../parts/layout.ts';

/** A narrow page for visitors who are not signed in. */
export const card = (title: string, body: unknown): Page => ({
  title,
  content: html`<div class="section sign-in">
    <img src=${logo} alt="" width="44" height="44" />
    <h1>${title}</h1>
    ${body}
  </div>`,
});
