import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { CircleAlert, type IconNode, Info, TriangleAlert } from 'lucide';
import { AppError } from '../../schemas/errors.ts';
import { signInHref } from '../data/location.ts';
import { icon } from './icon.ts';

export const loading = (): TemplateResult =>
  html`<p class="loading" role="status"><span class="spinner"></span>${msg('Loading…')}</p>`;

/** The server's messages are lower case, with names in backticks. */
export function serverText(message: string): TemplateResult {
  const sentence = message.replace(/^\p{Ll}(?=\p{Ll}* )/u, (letter) => letter.toUpperCase());
  return html`${sentence.split(/`([^`]*)`/).map((part, at) => (at % 2 ? html`<code>${part}</code>` : part))}`;
}

export const errorText = (error: unknown): TemplateResult =>
  serverText(error instanceof Error ? error.message : String(error));

export function errorNotice(error: unknown, retry?: () => void): TemplateResult {
  const code = error instanceof AppError ? error.code : 'internal';
  const mayPass = retry && ['internal', 'unavailable'].includes(code);
  return html`<div class="notice bad" role="alert">
    ${icon(CircleAlert)}
    <p>${errorText(error)}</p>
    ${retry && code === 'unauthenticated' ? html`<a class="button" href=${signInHref()}>${msg('Sign in')}</a>` : nothing}
    ${mayPass ? html`<button type="button" class="button" @click=${retry}>${msg('Try again')}</button>` : nothing}
  </div>`;
}

export const notice = (tone: 'info' | 'warn', text: unknown, action: unknown = nothing): TemplateResult =>
  html`<div class="notice ${tone}">
    ${icon(tone === 'warn' ? TriangleAlert : Info)}
    <p>${text}</p>
    ${action}
  </div>`;

export interface Empty {
  icon?: IconNode;
  title: string;
  text?: unknown;
  action?: unknown;
}

export const emptyState = ({ icon: shape, title, text, action }: Empty): TemplateResult =>
  html`<div class="empty">
    ${shape && icon(shape)}
    <p class="empty-title">${title}</p>
    ${text ? html`<p>${text}</p>` : nothing} ${action}
  </div>`;
