import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertSameHistory } from '../../bench/clients/client.ts';
import { gitClient } from '../../bench/clients/git.ts';
import { gitHistory } from '../../bench/inputs/git.ts';
import { startDiscardProxy } from '../../bench/servers/discard.ts';
import { startStock } from '../../bench/servers/stock.ts';
import { atEnd, tempFolder } from '../support/fixtures.ts';
import { bench, cache } from './support.ts';

test('a tiny run measures git and hg beside their peers', async () => {
  const json = join(tempFolder(), 'results.json');
  const { code, stdout, output } = await bench('git-history', 'hg-commit', '--json', json);
  assert.equal(code, 0, output);
  assert.match(
    stdout,
    /\| git, generated history of \d+ objects \| [\d.]+ s \|[^|]+\| [\d.]+ s \| [\d.]+x \|/,
  );
  assert.match(stdout, /\| hg, one commit \| at least 1x \| [\d.]+x \|/);

  const { samples } = JSON.parse(readFileSync(json, 'utf8')).outcomes['git-history'];
  for (const side of ['stock', 'faliro']) {
    assert.ok(samples[side][0].peakBytes > 1e6);
    assert.ok(samples.slow[side][0].bytesSent > 10_000);
  }
});

test('a refused push fails the run and gets no figures', async () => {
  const { code, stdout, stderr } = await bench('git-history', '--set', 'max_push_objects=10');
  assert.equal(code, 1);
  assert.match(stderr, /max_push_objects/);
  assert.match(stdout, /Failed: git-history/);
  assert.doesNotMatch(stdout, /Ratio/);
});

test('a server that says "ok" and keeps nothing is caught', async () => {
  const source = await gitHistory(cache, 200);
  const stock = await startStock('git', tempFolder());
  atEnd(() => stock.stop());
  const target = await stock.createTarget('git');
  const proxy = await startDiscardProxy(target.url);
  atEnd(proxy.stop);
  await gitClient.push(source, proxy.url);
  const expected = await gitClient.summarize(source);
  await assert.rejects(assertSameHistory(gitClient, expected, target.path), /differs from the source/);
});
