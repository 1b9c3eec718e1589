// Loaded into each thread of a daemon by heap.ts. On SIGUSR2, each notes what it holds after a full collection.
import { appendFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { getHeapStatistics } from 'node:v8';
import { BroadcastChannel, isMainThread, threadId } from 'node:worker_threads';

async function report() {
  // Buffers and weakly held objects go only in a later collection.
  for (let round = 0; round < 3; round++) await setImmediate(globalThis.gc());
  const { used_heap_size, external_memory } = getHeapStatistics();
  appendFileSync(process.env.HEAP_REPORT, `${threadId} ${used_heap_size + external_memory}\n`);
}

const channel = new BroadcastChannel('heap probe');

if (isMainThread) process.on('SIGUSR2', () => (channel.postMessage(0), void report()));
else channel.addEventListener('message', () => void report());
channel.unref();
