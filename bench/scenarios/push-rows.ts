import { formatBytes } from '../../schemas/units.ts';
import { median } from '../measure/timing.ts';
import { formatMemory, formatRatio, formatSeconds, type Row, targetRow } from '../report.ts';
import { type BySide, inTurn, type Side } from './sides.ts';

export interface PushSample {
  seconds: number;
  startBytes: number;
  peakBytes: number;
  cpuSeconds: number;
  /** From the client's exit until the server has no job left. */
  backgroundCpuSeconds: number;
  backgroundPeakBytes: number;
}

export interface SlowSample {
  seconds: number;
  waitSeconds: number;
  bytesSent: number;
}

export interface PushSamples extends BySide<PushSample[]> {
  clientAlone: number[];
  slow: BySide<SlowSample[]>;
}

export const sideNames: Record<Side, string> = { stock: 'Stock', gitea: 'Gitea', faliro: 'Faliro' };

export function medianOf<Key extends string>(samples: Record<Key, number>[], key: Key): number {
  return median(samples.map((sample) => sample[key]));
}

/** Empty for a server that took no part. */
export function timeWithRange(samples: { seconds: number }[] | undefined): string {
  if (!samples) return '';
  const times = samples.map(({ seconds }) => seconds);
  const range = ` (${formatSeconds(Math.min(...times))}–${formatSeconds(Math.max(...times))})`;
  return formatSeconds(median(times)) + (times.length > 1 ? range : '');
}

/** None without Gitea. */
export function giteaTarget(work: string, samples: Omit<BySide<{ seconds: number }[]>, 'stock'>): Row[] {
  if (!samples.gitea) return [];
  const ratio = medianOf(samples.gitea, 'seconds') / medianOf(samples.faliro, 'seconds');
  return [targetRow(work, 'ahead of Gitea', formatRatio(ratio), ratio > 1)];
}

function costRow(work: string, side: Side, samples: PushSample[]): Row {
  const [during, afterwards] = [medianOf(samples, 'cpuSeconds'), medianOf(samples, 'backgroundCpuSeconds')];
  return {
    table: 'Server CPU and memory',
    cells: {
      Work: work,
      Server: sideNames[side],
      CPU: formatSeconds(during),
      'In all, with `git_verify`, upkeep and search': formatSeconds(during + afterwards),
      'Memory before': formatMemory(medianOf(samples, 'startBytes')),
      Peak: formatMemory(medianOf(samples, 'peakBytes')),
      'Peak afterwards': formatMemory(medianOf(samples, 'backgroundPeakBytes')),
    },
  };
}

const slowLinkRow = (work: string, side: Side, samples: SlowSample[]): Row => ({
  table: 'At 100 Mbit/s',
  cells: {
    Work: work,
    Server: sideNames[side],
    Sent: formatBytes(medianOf(samples, 'bytesSent')),
    'Whole push': formatSeconds(medianOf(samples, 'seconds')),
    'Wait after the last byte': formatSeconds(medianOf(samples, 'waitSeconds')),
  },
});

export function pushRows(work: string, samples: PushSamples, targetRatio?: number): Row[] {
  const { clientAlone, slow, ...sides } = samples;
  const ratio = medianOf(sides.stock, 'seconds') / medianOf(sides.faliro, 'seconds');
  const cells = {
    Work: work,
    Stock: timeWithRange(sides.stock),
    Gitea: timeWithRange(sides.gitea),
    Faliro: timeWithRange(sides.faliro),
    Ratio: formatRatio(ratio),
    'Client alone': clientAlone.length > 0 ? formatSeconds(median(clientAlone)) : '',
  };
  return [
    { table: 'Time of the whole push', cells },
    ...inTurn<Side, PushSample[]>(sides).map(([side, each]) => costRow(work, side, each)),
    ...inTurn<Side, SlowSample[]>(slow).flatMap(([side, each]) =>
      each.length > 0 ? slowLinkRow(work, side, each) : [],
    ),
    ...(targetRatio === undefined
      ? []
      : [targetRow(work, `at least ${targetRatio}x`, formatRatio(ratio), ratio >= targetRatio)]),
    ...giteaTarget(work, sides),
  ];
}
