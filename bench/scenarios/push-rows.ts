import { formatBytes } from '../../schemas/units.ts';
import { median } from '../measure/timing.ts';
import { formatMemory, formatRatio, formatSeconds, type Row, targetRow } from '../report.ts';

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

interface BothSides<Sample> {
  stock: Sample[];
  faliro: Sample[];
}

export interface PushSamples extends BothSides<PushSample> {
  clientAlone: number[];
  slow: BothSides<SlowSample>;
}

function medianOf<Key extends string>(samples: Record<Key, number>[], key: Key): number {
  return median(samples.map((sample) => sample[key]));
}

export function timeWithRange(samples: { seconds: number }[]): string {
  const times = samples.map(({ seconds }) => seconds);
  const range = ` (${Math.min(...times).toFixed(2)}–${Math.max(...times).toFixed(2)})`;
  return formatSeconds(median(times)) + (times.length > 1 ? range : '');
}

function peakWithStart(samples: PushSample[]): string {
  return `${formatMemory(medianOf(samples, 'peakBytes'))} (${formatMemory(medianOf(samples, 'startBytes'))})`;
}

function costRow(work: string, { stock, faliro }: PushSamples): Row {
  return {
    table: 'Server CPU and memory',
    cells: {
      Work: work,
      'Stock CPU': formatSeconds(medianOf(stock, 'cpuSeconds')),
      'Faliro CPU': formatSeconds(medianOf(faliro, 'cpuSeconds')),
      'Faliro CPU afterwards (`git_verify`, upkeep, search)': formatSeconds(
        medianOf(faliro, 'backgroundCpuSeconds'),
      ),
      'Stock peak (before)': peakWithStart(stock),
      'Faliro peak (before)': peakWithStart(faliro),
      'Faliro peak afterwards': formatMemory(medianOf(faliro, 'backgroundPeakBytes')),
    },
  };
}

function slowLinkRow(work: string, { stock, faliro }: BothSides<SlowSample>): Row {
  const whole = (samples: SlowSample[]) =>
    `${formatSeconds(medianOf(samples, 'seconds'))}, ${formatBytes(medianOf(samples, 'bytesSent'))}`;
  const stockWait = medianOf(stock, 'waitSeconds');
  const faliroWait = medianOf(faliro, 'waitSeconds');
  return {
    table: 'Wait after the last byte at 100 Mbit/s',
    cells: {
      Work: work,
      Stock: formatSeconds(stockWait),
      Faliro: formatSeconds(faliroWait),
      Ratio: formatRatio(stockWait / faliroWait),
      'Stock, whole push': whole(stock),
      'Faliro, whole push': whole(faliro),
    },
  };
}

export function pushRows(work: string, samples: PushSamples, targetRatio?: number): Row[] {
  const ratio = medianOf(samples.stock, 'seconds') / medianOf(samples.faliro, 'seconds');
  const cells = {
    Work: work,
    Stock: timeWithRange(samples.stock),
    Faliro: timeWithRange(samples.faliro),
    Ratio: formatRatio(ratio),
    'Client alone': samples.clientAlone.length > 0 ? formatSeconds(median(samples.clientAlone)) : '',
  };
  const rows = [{ table: 'Time of the whole push', cells }, costRow(work, samples)];
  if (samples.slow.stock.length > 0) rows.push(slowLinkRow(work, samples.slow));
  if (targetRatio !== undefined)
    rows.push(targetRow(work, `at least ${targetRatio}x`, formatRatio(ratio), ratio >= targetRatio));
  return rows;
}
