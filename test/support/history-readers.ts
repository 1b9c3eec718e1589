import { buffer } from 'node:stream/consumers';
import { loadSettings } from '../../daemon/base/config/load-settings.ts';
import { Budget } from '../../daemon/base/system/budget.ts';
import { createLog } from '../../daemon/base/system/log.ts';
import type { BackendParts } from '../../daemon/vcs/contract/backend.ts';
import type { History, HistoryReader, LogQuery } from '../../daemon/vcs/contract/history.ts';
import { atEnd, tempFolder } from './fixtures.ts';

/** A reader without a daemon around it, closed when the test file ends. */
export function startReader(open: (parts: BackendParts) => HistoryReader) {
  const settings = loadSettings({ flags: { data_dir: tempFolder() }, env: {} });
  const reader = open({
    settings,
    log: createLog('error'),
    memory: new Budget(settings.push_memory),
    scratchDir: tempFolder(),
  } as BackendParts);
  atEnd(() => reader.close());
  return reader;
}

export const usualDiff = { context: 3, ignoreWhitespace: false };

export const wholeLog = async (history: History, query: Partial<LogQuery> = {}) =>
  (await history.log({ skip: 0, limit: 100_000, ...query })).ids;

/** A character for each byte. */
export const collect = async (chunks: AsyncIterable<Buffer>) => (await buffer(chunks)).toString('latin1');

export async function readFileAt(history: History, id: string, path: string) {
  return buffer(history.read((await history.entry(id, path))!.contentId));
}

export async function walkAll(history: History, id: string, folder = '') {
  const entries = [];
  for await (const batch of history.walk(id, folder)) entries.push(...batch);
  return entries;
}
