import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { keyed } from 'lit/directives/keyed.js';
import type { SignInSetting } from '../../../schemas/methods/sign-in.ts';
import type { SignInMethodName } from '../../../schemas/settings/sign-in.ts';
import { href, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { actionButton, linkButton } from '../../parts/buttons.ts';
import { badge, type Page, page, section } from '../../parts/layout.ts';
import { notice } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { settingsForm, type Values } from './method-form.ts';
import { methodLooks, newAccountLooks } from './method-looks.ts';
import { testMethod } from './method-test.ts';

const BASE = '_admin/auth';

const save = (values: Values): Promise<unknown> => call('signIn.updateSettings', { values });

/** A method is on if `auth_plugins` lists it and its own switch agrees. The ini file may fix either. */
class Chain {
  readonly #all: SignInSetting[];
  readonly #listed: SignInMethodName[];
  readonly on: SignInMethodName[];
  readonly isOrderFixed: boolean;

  constructor(all: SignInSetting[]) {
    this.#all = all;
    const { value, fixed } = this.#setting('auth_plugins');
    this.#listed = value.split(',') as SignInMethodName[];
    this.on = this.#listed.filter((name) => this.#setting(`auth_${name}_enabled`).value === 'true');
    this.isOrderFixed = fixed;
  }

  /** The change that switches it, unless the ini file forbids that. */
  toggle(name: SignInMethodName): Values | undefined {
    const own = this.#setting(`auth_${name}_enabled`);
    const others = this.#listed.filter((other) => other !== name);
    if (this.on.includes(name)) {
      if (!own.fixed) return { [own.name]: false };
      return this.isOrderFixed ? undefined : { auth_plugins: others.join() };
    }
    if (own.fixed && own.value === 'false') return undefined;
    if (!this.isOrderFixed) return { [own.name]: true, auth_plugins: [...others, name].join() };
    return this.#listed.includes(name) ? { [own.name]: true } : undefined;
  }

  moveUp(name: SignInMethodName): Values | undefined {
    const before = this.on[this.on.indexOf(name) - 1];
    if (!before || this.isOrderFixed) return undefined;
    const swapped = this.#listed.map((each) => (each === name ? before : each === before ? name : each));
    return { auth_plugins: swapped.join() };
  }

  #setting(name: string): SignInSetting {
    return this.#all.find((setting) => setting.name === name)!;
  }
}

const stateBadge = (chain: Chain, name: SignInMethodName): TemplateResult =>
  chain.on.includes(name) ? badge(msg('On'), 'good') : badge(msg('Off'));

function toggleButton(chain: Chain, name: SignInMethodName): unknown {
  const { title } = methodLooks()[name];
  const toggle = chain.toggle(name);
  const look = chain.on.includes(name)
    ? { label: msg('Switch off'), name: msg(str`Switch off ${title}`) }
    : { label: msg('Switch on'), name: msg(str`Switch on ${title}`) };
  return toggle && actionButton(look, () => save(toggle), msg('Saved'));
}

function methodRow(chain: Chain, name: SignInMethodName): TemplateResult {
  const { title, about } = methodLooks()[name];
  const moveUp = chain.moveUp(name);
  const upLook = { label: msg('Move up'), name: msg(str`Move up ${title}`), tone: 'quiet' } as const;
  const settingsLook = {
    label: msg('Settings'),
    name: msg(str`Settings of ${title}`),
    tone: 'quiet',
  } as const;
  return html`<li>
    <div>
      <p><strong>${title}</strong> ${stateBadge(chain, name)}</p>
      <p class="muted">${about}</p>
    </div>
    <div class="row">
      ${moveUp && actionButton(upLook, () => save(moveUp))}
      ${name === 'internal' ? nothing : linkButton(settingsLook, href(BASE, { method: name }))}
      ${toggleButton(chain, name)}
    </div>
  </li>`;
}

function overview(all: SignInSetting[]): TemplateResult {
  const chain = new Chain(all);
  const names = new Set([...chain.on, ...(Object.keys(methodLooks()) as SignInMethodName[])]);
  return html`<div class="stack">
    ${chain.on.includes('internal') ? nothing : notice('warn', msg('Local passwords are off. If the other methods fail, only a command on the server lets an administrator in.'))}
    ${chain.isOrderFixed ? notice('info', msg('The list of methods is fixed by the ini file or an environment variable.')) : nothing}
    ${section(
      {
        title: msg('Methods'),
        text: msg('A new name is tried in this order. An account stays with the method that made it.'),
      },
      html`<ul class="sign-in-methods">
        ${[...names].map((name) => keyed(name, methodRow(chain, name)))}
      </ul>`,
    )}
    ${section({ title: msg('New accounts from outside') }, settingsForm(newAccountLooks(), all))}
  </div>`;
}

function methodSection(method: Exclude<SignInMethodName, 'internal'>, all: SignInSetting[]): TemplateResult {
  const { title, about, advice, settings } = methodLooks()[method];
  const chain = new Chain(all);
  return section(
    { title, text: about, actions: [stateBadge(chain, method), toggleButton(chain, method)] },
    html`<div class="stack">
      ${advice ? notice('info', advice) : nothing}
      ${keyed(
        method,
        settingsForm(settings, all, (values) => testMethod({ method, values })),
      )}
    </div>`,
  );
}

export function signInMethodsPage(): Page {
  const method = (Object.keys(methodLooks()) as SignInMethodName[])
    .filter((name) => name !== 'internal')
    .find((name) => name === queryValue('method'));
  return page(
    msg('Signing in'),
    { actions: method && linkButton({ label: msg('All methods') }, href(BASE)) },
    view(source('signIn.getSettings', {}, ['server.settingsChanged']), (all) =>
      method ? methodSection(method, all) : overview(all),
    ),
  );
}
