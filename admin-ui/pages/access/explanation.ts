import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import type { AccessReason, Explanation } from '../../../schemas/methods/grants.ts';
import type { Level } from '../../../schemas/permissions.ts';
import { badge } from '../../parts/layout.ts';
import { levelNames } from '../../parts/names.ts';
import { table } from '../../parts/table.ts';

type Reason = Explanation['reasons'][number];

export function reasonText({ source, name, from = '' }: AccessReason): string {
  const text = {
    inactive: msg('The account is inactive, or visitors are not let in'),
    admin: msg('Administrator of the site'),
    owner: msg('Owner'),
    user: msg('Granted to this user'),
    userGroup: name ? msg(str`Member of ${name}`) : msg('Member of a group that you cannot see'),
    everyone: msg('Granted to everyone'),
    private: msg("It is private, so everyone's level does not count"),
    closed: msg(str`The group ${from} is closed to everyone`),
    scope: msg('The scope of the key'),
  }[source];
  return from && source !== 'closed' ? msg(str`${text}, on the group ${from}`) : text;
}

export const levelBadge = (level: Level): TemplateResult =>
  badge(levelNames()[level], ({ none: 'plain', read: 'info', write: 'good', admin: 'warn' } as const)[level]);

export const explanation = ({ level, reasons }: Explanation): TemplateResult =>
  html`<p>${msg(html`Resulting access: ${levelBadge(level)}`)}</p>
    ${table<Reason>(
      [
        {
          label: msg('Reason'),
          cell: (reason) => html`${reasonText(reason)} ${reason.decisive ? badge(msg('Decides')) : nothing}`,
        },
        { label: msg('Level'), kind: 'tight', cell: (reason) => levelBadge(reason.level) },
      ],
      reasons,
    )}`;
