// Loaded into each thread of a daemon by heap.ts. On SIGUSR2, each notes what it holds after a full collection.
import { appendFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { getHeapCodeStatistics, getHeapStatistics } from 'node:v8';
import { BroadcastChannel, isMainThread, threadId } from 'node:worker_threads';

async function report() {
  // Buffers and weakly held objects go only in a later collection.
  for (let round = 0; round < 3; round++) await setImmediate(globalThis.gc());
  const { used_heap_size, external_memory } = getHeapStatistics();
  // V8 goes on compiling for the whole trial, which would look like a leak.
  const { code_and_metadata_size, bytecode_and_metadata_size } = getHeapCodeStatistics();
  const bytes = used_heap_size + external_memory - code_and_metadata_size - bytecode_and_metadata_size;
  appendFileSync(process.env.HEAP_REPORT, `${threadId} ${bytes}\n`);
}

const channel = new BroadcastChannel('heap probe');

if (isMainThread) process.on('SIGUSR2', () => (channel.postMessage(0), void report()));
else channel.addEventListener('message', () => void report());
channel.unref();
