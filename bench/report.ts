import { cpus, release, totalmem, type } from 'node:os';
import manifest from '../package.json' with { type: 'json' };
import { formatBytes, MiB } from '../schemas/units.ts';
import { attempt } from '../test/support/run.ts';

/** One line of the report. Rows that name the same table have the same columns and are printed together. */
export interface Row {
  table: string;
  cells: Record<string, string>;
}

export const formatSeconds = (seconds: number): string => `${seconds.toFixed(seconds < 1 ? 3 : 2)} s`;
export const formatMemory = (bytes: number): string => `${Math.round(bytes / MiB)} MiB`;
/** Rounded down, so that a missed target of "at least" never reads as reached. */
export const formatRatio = (ratio: number): string => `${(Math.floor(ratio * 100) / 100).toFixed(2)}x`;
/** Rounded up, for a target of "at most". */
export const formatRatioUp = (ratio: number): string => `${(Math.ceil(ratio * 100) / 100).toFixed(2)}x`;
export const formatLatency = (seconds: number): string => `${(seconds * 1000).toFixed(1)} ms`;

export function targetRow(work: string, target: string, measured: string, met: boolean): Row {
  return {
    table: 'Targets',
    cells: { Work: work, Target: target, Measured: measured, Result: met ? 'met' : '**missed**' },
  };
}

async function versionOf(program: string): Promise<string> {
  const result = await attempt(program, ['--version']).catch(() => undefined);
  return /\d+(\.\d+)+/.exec(result?.stdout ?? '')?.[0] ?? 'not installed';
}

export async function describeMachine(): Promise<{ hardware: string; versions: string }> {
  const processors = cpus();
  return {
    hardware: `${processors.length} × ${processors[0]?.model}, ${formatBytes(totalmem())}, ${type()} ${release()}`,
    versions: [
      `Faliro ${manifest.version}`,
      `Node ${process.versions.node}`,
      `Git ${await versionOf('git')}`,
      `Mercurial ${await versionOf('hg')}`,
      `Gitea ${await versionOf('gitea')}`,
    ].join(', '),
  };
}

function markdownTable(rows: Row[]): string {
  const columns = Object.keys(rows[0]!.cells);
  const lines = [columns, columns.map(() => '---'), ...rows.map(({ cells }) => Object.values(cells))];
  return lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

export function markdownTables(rows: Row[]): string {
  const titles = [...new Set(rows.map(({ table }) => table))];
  const targetsLast = titles.toSorted((a, b) => Number(a === 'Targets') - Number(b === 'Targets'));
  return targetsLast
    .map((title) => `### ${title}\n\n${markdownTable(rows.filter(({ table }) => table === title))}`)
    .join('\n\n');
}
