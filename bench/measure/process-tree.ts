import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { KiB } from '../../schemas/units.ts';

/** USER_HZ, the unit of times in /proc on every current Linux port. */
const ticksPerSecond = 100;
/** PF_FORKNOEXEC: the process is still a copy of its parent. */
const forkedFlag = 0x40;
const sampleIntervalMs = 50;
/** A tree that uses no more than this share of one core counts as idle. */
const IDLE_SHARE = 0.03;

interface Stat {
  parent: number;
  forked: boolean;
  /** Its own, and that of the children it has waited for. */
  cpuTicks: number;
}

/** Empty if the process has gone. */
function readProc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'ESRCH') return '';
    throw error;
  }
}

/** Fields are numbered as in proc(5). The second, the command name, may hold spaces and brackets. */
function readStat(pid: number): Stat {
  const text = readProc(pid, 'stat');
  const fields = text.slice(text.lastIndexOf(')') + 2).split(' ');
  const field = (number: number) => Number(fields[number - 3] ?? 0);
  return {
    parent: field(4),
    forked: (field(9) & forkedFlag) !== 0,
    cpuTicks: field(14) + field(15) + field(16) + field(17),
  };
}

function readSize(pid: number, file: string, key: string): number {
  return Number(new RegExp(`^${key}:\\s*(\\d+) kB`, 'm').exec(readProc(pid, file))?.[1] ?? 0) * KiB;
}

/** Mapped files are left out: they are page cache, and git maps whole packs. */
function anonymousBytes(pid: number): number {
  // A fork shares its parent's pages, which are counted there.
  if (readStat(pid).forked) return readSize(pid, 'smaps_rollup', 'Private_Dirty');
  return readSize(pid, 'status', 'RssAnon');
}

const bytesOf = (pids: number[]): number => pids.reduce((sum, pid) => sum + anonymousBytes(pid), 0);

/** A process and all its descendants. */
export class ProcessTree {
  readonly #root: number;
  /** Remembered so that a sample reads only the processes that are new. */
  #parents = new Map<number, number>();

  constructor(root: number) {
    this.#root = root;
  }

  /** Since the root started. Children that have ended are included, however short they lived. */
  cpuSeconds(): number {
    return this.#members().reduce((sum, pid) => sum + readStat(pid).cpuTicks, 0) / ticksPerSecond;
  }

  /** Resolves once it has used next to no CPU for this long. */
  async untilIdle(ms: number): Promise<void> {
    const mostCpuSeconds = (IDLE_SHARE * ms) / 1000;
    let before: number;
    let now = this.cpuSeconds();
    do {
      await sleep(ms);
      [before, now] = [now, this.cpuSeconds()];
    } while (now - before > mostCpuSeconds);
  }

  memoryBytes(): number {
    return bytesOf(this.#members());
  }

  count(): number {
    return this.#members().length;
  }

  /** The kernel's own record of the root's largest resident size, mapped files included. */
  rootPeakResidentBytes(): number {
    return readSize(this.#root, 'status', 'VmHWM');
  }

  /** Samples `memoryBytes` and `count` while `work` runs. */
  async peakDuring<Result>(
    work: () => Promise<Result>,
  ): Promise<{ result: Result; peakBytes: number; peakCount: number }> {
    let [peakBytes, peakCount] = [0, 0];
    const sample = () => {
      const members = this.#members();
      peakBytes = Math.max(peakBytes, bytesOf(members));
      peakCount = Math.max(peakCount, members.length);
    };
    sample();
    const timer = setInterval(sample, sampleIntervalMs);
    const result = await work().finally(() => clearInterval(timer));
    sample();
    return { result, peakBytes, peakCount };
  }

  #members(): number[] {
    const pids = readdirSync('/proc').map(Number).filter(Number.isInteger);
    this.#parents = new Map(pids.map((pid) => [pid, this.#parents.get(pid) ?? readStat(pid).parent]));
    const members = [this.#root];
    for (const member of members)
      for (const [pid, parent] of this.#parents) if (parent === member) members.push(pid);
    return members;
  }
}
