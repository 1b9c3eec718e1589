import { msg, str } from '@lit/localize';
import { html } from 'lit';
import type { Defaults } from '../../../schemas/methods/grants.ts';
import { DEFAULT_USERNAME } from '../../../schemas/paths.ts';
import type { GuardedKind, Level } from '../../../schemas/permissions.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { checkField, checksField, choicesOf } from '../../parts/fields.ts';
import { type Ask, form } from '../../parts/form.ts';
import { formatCount } from '../../parts/format.ts';
import { type Page, pageHeader, section } from '../../parts/layout.ts';
import { kindNames, levelNames, rightNames } from '../../parts/names.ts';
import { chooseSubpage, withTabs } from '../../parts/subpages.ts';
import { view } from '../../parts/view.ts';
import { levelField } from '../access/grants.ts';
import { accessList } from '../access/user-access.ts';
import { settingsForm } from './settings.ts';
import { networksForm } from './users.ts';

async function askToOverwrite(ask: Ask, levels: [GuardedKind, Level][]): Promise<void> {
  const lines = await Promise.all(
    levels.map(async ([kind, level]) => {
      const { count } = await call('defaults.countOverwritten', { kind, level });
      return html`${msg(str`${kindNames()[kind]}: ${formatCount(count)} change to “${levelNames()[level]}”.`)}<br />`;
    }),
  );
  await ask({
    title: msg("Overwrite everyone's level?"),
    text: [lines, msg('Their present levels are lost.')],
    action: msg('Overwrite'),
  });
}

function everyone(defaults: Defaults): unknown {
  const rights = choicesOf(rightNames());
  const access = form({
    fields: {
      anonymous: checkField({
        label: msg('Let visitors in without signing in'),
        value: defaults.anonymous,
        hint: msg("They get everyone's level on each repository."),
      }),
      rights: checksField({
        label: msg('Every user may'),
        choices: rights,
        value: rights.map(([right]) => right).filter((right) => defaults.rights[right]),
      }),
    },
    action: msg('Save'),
    save({ anonymous }, _ask, { rights: held }) {
      const flipped = rights.filter(([right]) => held.includes(right) !== defaults.rights[right]);
      return call('defaults.update', {
        anonymous,
        rights: Object.fromEntries(flipped.map(([right]) => [right, held.includes(right)])),
      });
    },
    done: msg('Saved'),
  });
  const levels = form({
    fields: {
      repoLevel: { ...levelField(msg('On a new repository'), defaults.repoLevel), half: true },
      repoGroupLevel: {
        ...levelField(msg('On a new repository group'), defaults.repoGroupLevel),
        half: true,
      },
      userGroupLevel: { ...levelField(msg('On a new user group'), defaults.userGroupLevel), half: true },
      overwrite: checksField({
        label: msg('Also overwrite it on all existing'),
        choices: choicesOf(kindNames()),
        hint: msg('Private repositories stay private.'),
      }),
    },
    action: msg('Save levels'),
    reset: true,
    async save(changed, ask, values) {
      const levels = values.overwrite.map((kind): [GuardedKind, Level] => [kind, values[`${kind}Level`]]);
      if (levels.length > 0) await askToOverwrite(ask, levels);
      // The level that is spread is the one that the question named.
      await call('defaults.update', {
        ...changed,
        ...Object.fromEntries(levels.map(([kind, level]) => [`${kind}Level`, level])),
      });
    },
    done: msg('Saved'),
  });
  return [
    section({ title: msg('Visitors and rights') }, access),
    section({ title: msg('Registration') }, settingsForm(['registration'])),
    section({ title: msg('Second factor') }, settingsForm(['require_second_factor'])),
    section({ title: msg("Everyone's level") }, levels),
    section({ title: msg('Which grant wins') }, settingsForm(['permission_rule'])),
  ];
}

const networks = (defaults: Defaults): unknown =>
  section(
    {
      title: msg("Everyone's networks"),
      text: msg('If there are any, users may connect only from these and from their own.'),
    },
    networksForm(defaults.networks, (list) => call('defaults.update', { networks: list })),
  );

export function defaultPermissionsPage(rest: string[]): Page | undefined {
  const title = msg('Default permissions');
  const defaults = source('defaults.get', {}, ['server.defaultsChanged']);
  const choice = chooseSubpage('_admin/permissions', rest, [
    { path: '', label: msg('Everyone'), draw: () => view(defaults, everyone) },
    { path: 'ips', label: msg('Networks'), draw: () => view(defaults, networks) },
    { path: 'perms', label: msg('What visitors can see'), draw: () => accessList(DEFAULT_USERNAME) },
  ]);
  return choice && { title, content: html`${pageHeader(title)}${withTabs(title, choice)}` };
}
