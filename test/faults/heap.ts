import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { tempFolder, until } from '../support/fixtures.ts';

/** Measures the heaps, with buffers and without compiled code, of a daemon that was started with `env`. */
export function heapProbe() {
  const file = join(tempFolder(), 'heaps');
  const samples: { operations: number; heaps: Map<string, number> }[] = [];
  return {
    env: {
      HEAP_REPORT: file,
      NODE_OPTIONS: `--expose-gc --import=${new URL('heap-probe.mjs', import.meta.url).href}`,
    },

    /** Returns the bytes of the main thread. `operations` counts all so far. */
    async sample(pid: number, operations: number) {
      writeFileSync(file, '');
      process.kill(pid, 'SIGUSR2');
      await until(() => /^0 /m.test(readFileSync(file, 'utf8')), 'the main thread to report');
      // A thread that sleeps in `Atomics.wait` does not answer.
      await sleep(2000);
      const lines = readFileSync(file, 'utf8').trim().split('\n');
      const heaps = new Map(lines.map((line) => [line.split(' ')[0], Number(line.split(' ')[1])]));
      samples.push({ operations, heaps });
      return heaps.get('0')!;
    },

    /**
     * Bytes an operation, for each thread that is in all samples from `first` on. It is the median slope between any
     * two of them, which a cache that is full in one sample and empty in the next does not move.
     */
    growth(first: number) {
      const used = samples.slice(first);
      const threads = [...used[0].heaps.keys()].filter((id) => used.every(({ heaps }) => heaps.has(id)));
      return threads.map((id) => {
        const slopes = used.flatMap((one, index) =>
          used
            .slice(index + 1)
            .map(
              (later) => (later.heaps.get(id)! - one.heaps.get(id)!) / (later.operations - one.operations),
            ),
        );
        return {
          thread: Number(id),
          bytes: Math.round(slopes.toSorted((a, b) => a - b)[slopes.length >> 1]),
        };
      });
    },
  };
}
