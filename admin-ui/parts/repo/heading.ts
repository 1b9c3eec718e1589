import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Archive, Lock, LockKeyhole } from 'lucide';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { badge, link } from '../layout.ts';
import { systemNames } from '../names.ts';

/** "team / site", each part a link. */
export function breadcrumbs(name: string): TemplateResult[] {
  const parts = name.split('/');
  return parts.map((part, at) => {
    const target = link(parts.slice(0, at + 1).join('/'), part);
    return at < parts.length - 1
      ? html`<span class="crumb">${target}</span><span class="crumb muted" aria-hidden="true">/</span>`
      : html`<span>${target}</span>`;
  });
}

export const repoBadges = ({ type, private: isPrivate, archived, lock }: Repo): TemplateResult =>
  html`${badge(systemNames()[type])} ${isPrivate ? badge(msg('Private'), 'plain', Lock) : nothing}
  ${archived ? badge(msg('Archived'), 'warn', Archive) : nothing}
  ${lock && badge(msg(str`Locked by ${lock.username}`), 'warn', LockKeyhole)}`;
