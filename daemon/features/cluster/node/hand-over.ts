import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../../schemas/errors.ts';
import { settlesWithin } from '../../../base/system/settles-within.ts';
import type { Leases } from '../log/leases.ts';
import { type Scopes, noLongerLeader } from '../scopes/scopes.ts';
import type { ClusterNode, Duties } from './node.ts';

const POLL_MS = 25;
/** A write that has run this long may run much longer, so others are not held up for it. */
const LONG_WRITE_MS = 2000;
const LONGEST_PAUSE_MS = 5000;
/** A job that takes longer to stop is left to fail, and runs again on the next leader. */
const STOPPING_MS = 5000;

interface Parts {
  node: ClusterNode;
  leases: Leases;
  scopes: Scopes;
  duties: Duties;
}

/** `wanted` is an address. Without it, the node that is least behind; undefined if none is ready. */
export async function findSuccessor({ node, leases }: Parts, wanted?: string): Promise<string | undefined> {
  const others = (await leases.nodes()).filter(({ address }) => address !== node.address);
  const ready = others.filter(({ isAlive, state }) => isAlive && state === 'ready');
  if (wanted === undefined) return ready.sort((one, other) => other.position - one.position)[0]?.address;
  const named = others.find(({ address }) => address === wanted);
  if (!named) throw new AppError('not_found', `the cluster has no node at ${wanted}`, { field: 'to' });
  if (ready.includes(named)) return wanted;
  throw new AppError('conflict', `${wanted} is ${named.isAlive ? named.state : 'down'}, and cannot lead`, {
    field: 'to',
  });
}

/**
 * Ends this node's term at a moment when no write runs. While only young writes run, it pauses new ones so that such a
 * moment comes. Returns false if none came in time.
 */
export async function handOver(parts: Parts, successor: string, timeoutMs: number): Promise<boolean> {
  const { node, scopes, duties } = parts;
  const { term } = node;
  if (!term) throw noLongerLeader();
  const hasWriteFromBefore = (time: number): boolean =>
    duties.isBusy() || [...scopes.writers].some(({ writesSince = 0 }) => writesSince < time);
  const isWriting = (): boolean => hasWriteFromBefore(Infinity);
  const isInTime = (deadline: number): boolean => !term.signal.aborted && performance.now() < deadline;

  for (const deadline = performance.now() + timeoutMs; isInTime(deadline); await sleep(POLL_MS)) {
    if (node.isPaused || hasWriteFromBefore(performance.now() - LONG_WRITE_MS)) continue;
    node.isPaused = true;
    const resumeAt = performance.now() + LONGEST_PAUSE_MS;
    while (isWriting() && isInTime(resumeAt)) await sleep(POLL_MS);
    if (term.signal.aborted) break;
    if (isWriting()) {
      node.isPaused = false;
      continue;
    }
    await settlesWithin(duties.stop(), STOPPING_MS);
    await term.idle;
    node.successor = successor;
    term.end('it has handed over');
  }
  return term.signal.aborted;
}
