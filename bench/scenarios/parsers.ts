import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { webAddressOf } from '../../daemon/features/reading/browse/subrepos.ts';
import { IniFile } from '../../daemon/base/config/ini.ts';
import { FLUSH, pktLine } from '../../daemon/backends/git/protocol/pkt-line.ts';
import { CommandList } from '../../daemon/backends/git/receive/commands.ts';
import { batchedIn, parseForm } from '../../daemon/backends/hg/protocol/command.ts';
import { splitUrl } from '../../daemon/base/outbound/urls.ts';
import { parseJson } from '../../daemon/base/system/parse-json.ts';
import { ByteReader } from '../../daemon/base/system/byte-reader.ts';
import { AppError } from '../../schemas/errors.ts';
import { parseQuery } from '../../schemas/search-syntax.ts';
import { GiB } from '../../schemas/units.ts';
import { spoolBundle } from '../../workers/bundle/spool.ts';
import { BundleCounter } from '../../workers/bundle/counter.ts';
import { TextCache } from '../../workers/bundle/text-cache.ts';
import { applyDelta, DeltaCursor } from '../../workers/pack/delta.ts';
import { viewOf } from '../../workers/pack/memory.ts';
import { formatRatioUp, type Row, targetRow } from '../report.ts';
import type { Context, Scenario } from './scenario.ts';

interface Case {
  title: string;
  /** How often the smaller input repeats its part. */
  usual: number;
  /** Makes the input, and returns the work that is timed. */
  prepare(count: number, context: Context): () => unknown;
}

/** A parser whose cost grows with the square would be at 100. */
const MOST_GROWTH = 25;
const SAMPLE_MS = 100;
const limits = {
  max_request_body_size: GiB,
  max_push_expanded_size: GiB,
  max_push_objects: 1e6,
  max_push_refs: 1e6,
};

const times = <Item>(count: number, make: (at: number) => Item): Item[] =>
  Array.from({ length: count }, (_, at) => make(at));

/** For input that is awkward on purpose: a refusal counts as an answer. */
function onText(
  title: string,
  usual: number,
  make: (count: number) => string,
  parse: (text: string) => unknown,
): Case {
  return {
    title,
    usual,
    prepare(count) {
      const text = make(count);
      return () => {
        try {
          parse(text);
        } catch (error) {
          if (!(error instanceof AppError)) throw error;
        }
      };
    },
  };
}

const readIni = (text: string): unknown => new IniFile(text, '/x.ini').get([], 'k0');
const readUrl = (text: string): unknown => [webAddressOf(text), splitUrl(text, ['http'])];

const cases: Case[] = [
  {
    title: 'pkt-lines, refs of a push',
    usual: 2000,
    prepare(count) {
      const lines = times(count, (at) => pktLine(`${'0'.repeat(40)} ${'a'.repeat(40)} refs/tags/v${at}`));
      const body = Buffer.concat([...lines, FLUSH]);
      return () => new CommandList().read(new ByteReader([body]), 'sha1', limits);
    },
  },
  {
    title: 'delta, short instructions',
    usual: 10_000,
    prepare(count) {
      // The sizes of the base and, in three bytes, of the result; then copies and inserts of two bytes.
      const size = 4 * count;
      const header = Buffer.of(8, (size & 0x7f) | 0x80, ((size >> 7) & 0x7f) | 0x80, size >> 14);
      const data = Buffer.concat([header, Buffer.from('\x90\x02\x02ab'.repeat(count), 'latin1')]);
      const bytes = Buffer.concat([Buffer.alloc(8), data, Buffer.alloc(size)]);
      return () =>
        applyDelta(new DeltaCursor(bytes, 8, 8 + data.length, 0), viewOf(bytes), 0, 8 + data.length);
    },
  },
  {
    title: 'bundle, empty parts',
    usual: 5000,
    prepare(count, { scratch }) {
      const part = `\0\0\0\x08\x01x${'\0'.repeat(10)}`;
      const bundle = Buffer.from(`HG20\0\0\0\0${part.repeat(count)}\0\0\0\0`, 'latin1');
      const options = { spoolPath: join(scratch, 'spool'), limits, minFreeDisk: 0 };
      return () => {
        rmSync(options.spoolPath, { force: true });
        const tally = new BundleCounter(limits, new TextCache({ free: GiB }));
        return spoolBundle(new ByteReader([bundle]), options, tally, new AbortController().signal);
      };
    },
  },
  onText(
    'hg arguments, escapes in a batch',
    5000,
    (count) => `cmds=${'known+nodes%3D%3B'.repeat(count)}heads+`,
    (text) => batchedIn('batch', parseForm(text)),
  ),
  onText(
    'JSON, small objects',
    5000,
    (count) => JSON.stringify(times(count, (at) => ({ at: `"${at}` }))),
    (text) => parseJson(Buffer.from(text), 64),
  ),
  onText('ini, keys', 500, (count) => times(count, (at) => `k${at} = value\n`).join(''), readIni),
  onText(
    'ini, one continued value',
    500,
    (count) => `a = 1\nk0 = x\n${'  %(a)s\n\n'.repeat(count)}`,
    readIni,
  ),
  onText('search query, terms', 3, (count) => '(path:"a b") '.repeat(count), parseQuery),
  onText('search query, an open quote', 50, (count) => `"${'\\"'.repeat(count)}`, parseQuery),
  onText('search query, spaces in a range', 100, (count) => `date:[${' '.repeat(count)}x`, parseQuery),
  onText('URL, a long path', 200, (count) => `http://host.invalid:1${'/a:1'.repeat(count)}`, readUrl),
  onText('URL, colons and at signs', 200, (count) => `http://${':1@'.repeat(count)}host.invalid/`, readUrl),
];

function processorMicroseconds(): number {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/** The quickest sample, since other work on the machine can only add time. */
async function microsecondsOf(work: () => unknown, runs: number): Promise<number> {
  let least = Infinity;
  for (let run = 0; run <= runs; run++) {
    const [end, before] = [performance.now() + SAMPLE_MS, processorMicroseconds()];
    let calls = 0;
    for (; performance.now() < end; calls++) await work();
    least = Math.min(least, (processorMicroseconds() - before) / calls);
  }
  return least;
}

/** Shows that ten times the input costs about ten times. Sizes are fixed, since limits bound some of them. */
export const parsers: Scenario = {
  name: 'parsers',
  async run(context) {
    const samples: Record<string, { usual: number; tenfold: number }> = {};
    for (const each of cases) {
      const time = (count: number) => microsecondsOf(each.prepare(count, context), context.runs);
      // The larger goes first, so that both meet compiled code.
      samples[each.title] = { tenfold: await time(10 * each.usual), usual: await time(each.usual) };
    }
    const rows = Object.entries(samples).map(([title, { usual, tenfold }]): Row => ({
      table: 'Parsers, in processor time',
      cells: {
        Input: title,
        Usual: `${usual.toFixed(1)} µs`,
        'Ten times': `${tenfold.toFixed(1)} µs`,
        Growth: formatRatioUp(tenfold / usual),
      },
    }));
    const worst = Math.max(...Object.values(samples).map(({ usual, tenfold }) => tenfold / usual));
    const target = targetRow(
      'parsers, ten times the input',
      `at most ${MOST_GROWTH}x`,
      formatRatioUp(worst),
      worst <= MOST_GROWTH,
    );
    return { rows: [...rows, target], samples };
  },
};
