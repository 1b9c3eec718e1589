import { html, type TemplateResult } from 'lit';
import { guard } from 'lit/directives/guard.js';
import { inertMarkup } from '../files/rendered.ts';

/** A comment or description that the server has rendered and sanitised. */
export const reviewText = (markup: string): TemplateResult =>
  html`<div class="prose">${guard([markup], () => inertMarkup(markup))}</div>`;

/** Its words without their markup, for a summary of one line. */
export const plainText = (markup: string, ifWordless: string): unknown =>
  guard([markup], () => inertMarkup(markup).textContent.trim() || ifWordless);
