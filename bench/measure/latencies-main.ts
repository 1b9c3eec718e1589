// The process that latencies.ts forks. It calls a method until it gets a second message, and ends if a call fails.
import { once } from 'node:events';
import { callRpc, type Endpoint } from '../clients/rpc.ts';
import { secondsOf } from './timing.ts';

const INTERVAL_MS = 50;

process.on('disconnect', () => process.exit());
const [{ endpoint, method, params }] = (await once(process, 'message')) as [
  { endpoint: Endpoint; method: string; params: object },
];
const call = (): Promise<number> => secondsOf(() => callRpc(endpoint, method, params));
// The first one loads the HTTP client.
await call();

// Calls start at fixed intervals, not one after the other, so that a stall of a second counts as many slow calls.
const calls = [call()];
const timer = setInterval(() => calls.push(call()), INTERVAL_MS);
process.send!('started');
await once(process, 'message');
clearInterval(timer);
process.send!(await Promise.all(calls));
