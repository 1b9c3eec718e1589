import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { findMessages } from '../../admin-ui/locales/messages.js';
import { chooseLanguage } from '../../daemon/features/reading/ui/language.ts';
import { languages } from '../../schemas/languages.ts';
import { openPage, press, sees, visit } from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { tempFolder } from '../support/fixtures.ts';
import { heading } from './support.ts';

const dataDir = tempFolder();
writeFileSync(join(dataDir, 'faliro.ini'), '[app:main]\nlang = fr\n');
const daemon = await startDaemon({ default_repo_quota: '1.5 GiB' }, { dataDir });

const sourceTexts = new Set<string>(findMessages().map(({ key }) => key));

/** Placeholders may change places; tags may not, or they would no longer nest. */
const marksOf = (text: string) => ({
  placeholders: text.match(/\{\w+\}/g)?.sort(),
  tags: text.match(/<[^>]*>?/g)?.join(''),
});

for (const language of languages.slice(1)) {
  const file = new URL(`../../admin-ui/locales/${language}.json`, import.meta.url);
  const { note, texts } = JSON.parse(readFileSync(file, 'utf8'));

  test(`${language} has exactly the texts of the pages`, () => {
    const missing = [...sourceTexts].filter((text) => !texts[text]?.trim());
    const unused = Object.keys(texts).filter((text) => !sourceTexts.has(text));
    assert.deepEqual({ missing, unused }, { missing: [], unused: [] });
  });

  test(`${language} keeps placeholders and tags, and says how it was made`, () => {
    for (const [english, translated] of Object.entries<string>(texts))
      assert.deepEqual(marksOf(translated), marksOf(english), `${english} → ${translated}`);
    assert.match(note, /machine-written/);
  });
}

const choose = (accepted?: string, lang = 'en', enabled = true) =>
  chooseLanguage({ 'i18n.enabled': enabled, 'i18n.lang': lang }, accepted);

test('the known language with the highest weight wins, and the first of equals', () => {
  assert.equal(choose('de;q=0.5, ja; Q=0.8, fr;q=0.7'), 'ja');
  assert.equal(choose('es, fr;q=0.1'), 'fr');
  assert.equal(choose('fr, de'), 'fr');
  assert.equal(choose('en, de;q=0.9', 'ja'), 'en');
});

test('a region and case do not matter', () => {
  assert.equal(choose('de-AT'), 'de');
  assert.equal(choose('FR-ca,en;q=0.9'), 'fr');
  assert.equal(choose(undefined, 'ja_JP'), 'ja');
});

test('i18n.lang stands in when the browser accepts no known language', () => {
  for (const accepted of [undefined, '', '*', 'es, den', 'de;q=0', 'de;q=much', ',;'])
    assert.equal(choose(accepted, 'fr'), 'fr', accepted);
  assert.equal(choose('es', 'pt_BR'), 'en');
});

test('with i18n.enabled off, the browser has no say', () => {
  assert.equal(choose('de', 'en', false), 'en');
  assert.equal(choose('de', 'ja', false), 'ja');
});

test("lang, Kallithea's older name for i18n.lang, sets the language of pages", async () => {
  const response = await fetch(daemon.url, { headers: { 'accept-language': 'es' } });
  assert.match(await response.text(), /<html lang="fr"/);
  assert.match(response.headers.get('vary')!, /accept-language/);
});

test("pages appear in the browser's language", async () => {
  await daemon.createRepo('site', 'git');
  const page = await openPage(daemon, '_admin/deleted', undefined, { locale: 'de-AT' });
  await heading(page, 'Gelöschte Repositorys');
  const hint = page.getByText('Sie bleiben auf dem Datenträger');
  assert.equal(await hint.locator('code').innerText(), 'faliro cleanup-repos');
  await visit(page, 'site/settings/quota');
  await sees(page, / von 1,5 GiB belegt\./);
  await press(page, 'Konto von admin');
  await sees(page, 'Diese Übersetzung wurde maschinell erstellt.');
});

test("dates follow the page's language, not that of a browser which has no catalogue", async () => {
  const page = await openPage(daemon, '_admin/users', undefined, { locale: 'ko-KR' });
  await heading(page, 'Utilisateurs');
  const time = page.locator('time').first();
  const format = new Intl.DateTimeFormat('fr', { dateStyle: 'medium' });
  const day = format.format(Date.parse((await time.getAttribute('datetime'))!));
  assert.equal((await time.getAttribute('title'))!.slice(0, day.length), day);
});
