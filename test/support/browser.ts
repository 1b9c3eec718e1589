import assert from 'node:assert/strict';
import { afterEach } from 'node:test';
import { AxeBuilder } from '@axe-core/playwright';
import type { Browser, BrowserContext, Locator, Page } from 'playwright-core';
import { launchChromium } from './chromium.ts';
import { admin } from './daemon.ts';
import { atEnd } from './fixtures.ts';

type Scope = Page | Locator;
type Name = string | RegExp;

export const DESKTOP = { width: 1280, height: 800 };
export const PHONE = { width: 360, height: 740 };

let browser: Promise<Browser> | undefined;
const profiles = new Map<string, Promise<BrowserContext>>();
const pages: Page[] = [];
const problems: string[] = [];

afterEach(async () => {
  const found = problems.splice(0);
  await Promise.all(pages.splice(0).map((page) => page.close()));
  problems.length = 0;
  assert.deepEqual(found, [], 'the browser reported problems');
});

function launch() {
  const launched = launchChromium();
  atEnd(async () => (await launched).close());
  return launched;
}

async function newProfile(url: string, as: { username: string; password: string } | null, locale: string) {
  const context = await (
    await (browser ??= launch())
  ).newContext({ baseURL: `${url}/`, viewport: DESKTOP, locale });
  context.setDefaultTimeout(Number(process.env['BROWSER_TIMEOUT_MS'] ?? 60_000));
  if (as) {
    const params = { username: as.username, password: as.password };
    const data = { jsonrpc: '2.0', id: 1, method: 'session.signIn', params };
    const { error } = await (await context.request.post('_admin/rpc', { data })).json();
    assert.equal(error, undefined);
  }
  return context;
}

/**
 * Opens `path` in Chromium, as the admin unless `as` is another user or `null`. The page closes with the test,
 * which fails on a page error or a console error, as a CSP violation is, unless that matches `tolerate`.
 * Each user signs in once a file; `fresh` gives a test cookies of its own, to sign in or out with.
 * `page.goto` takes paths without a leading slash.
 */
export async function openPage(
  site: { url: string },
  path: string,
  as: { username: string; password: string } | null = admin,
  { fresh = false, tolerate = /$^/, locale = 'en-US' } = {},
) {
  const url = site.url.replace(/\/$/, '');
  const key = JSON.stringify([url, as?.username, locale, fresh && profiles.size]);
  if (!profiles.has(key)) profiles.set(key, newProfile(url, as, locale));
  const page = await (await profiles.get(key)!).newPage();
  pages.push(page);
  page.on('pageerror', (error) => problems.push(`${page.url()}: ${error.stack}`));
  page.on('console', (message) => {
    const text = message.text();
    if (message.type() === 'error' && !tolerate.test(text)) problems.push(`${page.url()}: ${text}`);
  });
  await page.goto(`./${path}`);
  await settled(page);
  return page;
}

/** Waits until the page has a heading and nothing in it is loading. */
export async function settled(page: Page) {
  await page.locator('body:has(h1):not(:has(.loading, [aria-busy=true]))').waitFor();
}

/** Moves to `path` as a link would, which is quicker than a full load. */
export async function visit(page: Page, path: string) {
  await page.evaluate(`{
    const link = document.body.appendChild(document.createElement('a'));
    link.href = new URL(${JSON.stringify(`./${path}`)}, document.querySelector('.brand').href);
    link.click();
    link.remove();
  }`);
  await settled(page);
}

export const sees = (scope: Scope, text: Name) =>
  scope.getByText(text).filter({ visible: true }).first().waitFor();

export const gone = (locator: Locator) => locator.first().waitFor({ state: 'hidden' });

export const press = (scope: Scope, name: Name) => scope.getByRole('button', { name, exact: true }).click();

/** Waits until the page before is no longer on show. */
export async function follow(scope: Scope, name: Name) {
  await scope.getByRole('link', { name, exact: true }).click();
  await gone(('page' in scope ? scope.page() : scope).locator('page-outlet[aria-busy=true]'));
}

export const row = (scope: Scope, hasText: Name) => scope.getByRole('row').filter({ hasText });

export const region = (scope: Scope, name: Name) => scope.getByRole('region', { name, exact: true });

export const field = (scope: Scope, label: Name) => scope.getByLabel(label, { exact: true });

/** Sets controls by their labels: text is typed or chosen, a boolean ticks. */
export async function fill(scope: Scope, values: Record<string, string | boolean>) {
  for (const [label, value] of Object.entries(values)) {
    const control = field(scope, label).and(scope.locator('input, textarea, select'));
    if (typeof value === 'boolean') await control.setChecked(value);
    else if (await control.evaluate(({ localName }) => localName === 'select'))
      await control.selectOption({ label: value });
    else await control.fill(value);
  }
}

/** Fills in a form, presses its button, and waits for the outcome. Returns the error shown, if any. */
export async function submit(scope: Scope, action: Name, values: Record<string, string | boolean> = {}) {
  await fill(scope, values);
  await press(scope, action);
  await gone(scope.locator('button[aria-busy=true]'));
  return (await scope.locator('form').getByRole('alert').allInnerTexts()).join('\n');
}

/** Fills in the open dialog, presses its button, and waits for it to close. */
export async function answer(page: Page, action: Name, values: Record<string, string | boolean> = {}) {
  const dialog = page.getByRole('dialog');
  const opened = await dialog.elementHandle();
  assert.equal(await submit(dialog, action, values), '');
  await opened!.waitForElementState('hidden');
}

/** Fails on serious and critical findings of axe. */
export async function assertAccessible(page: Page, colorScheme: 'light' | 'dark' = 'light') {
  await page.emulateMedia({ colorScheme, reducedMotion: 'reduce' });
  await settled(page);
  // Loading axe costs more than running it, so a page keeps the copy that it has.
  const loaded = (await page.evaluate(`'axe' in window`)) ? { axeSource: ';' } : {};
  // Legacy mode saves opening a second page, which only frames need.
  const axe = new AxeBuilder({ page, ...loaded }).setLegacyMode().options({ resultTypes: ['violations'] });
  const findings = (await axe.analyze()).violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`));
  assert.deepEqual(findings, [], `axe on ${page.url()} in ${colorScheme}:\n${findings.join('\n')}`);
}

/** Fails if the page scrolls sideways on a phone. */
export async function assertFitsPhone(page: Page) {
  await page.setViewportSize(PHONE);
  const width = await page.evaluate('document.documentElement.scrollWidth');
  await page.setViewportSize(DESKTOP);
  assert.equal(width, PHONE.width, `${page.url()} is wider than a phone`);
}
