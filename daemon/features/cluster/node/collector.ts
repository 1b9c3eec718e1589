import type { Settings } from '../../../../schemas/settings/index.ts';
import { Scheduler } from '../../../base/background/scheduler.ts';
import type { Store } from '../../../base/store/store.ts';
import { allDone } from '../../../base/system/all-done.ts';
import type { Log } from '../../../base/system/log.ts';
import { reasonOf } from '../../../base/system/outage.ts';
import { forEachPaced, slicesOf } from '../../../base/system/pace.ts';
import type { Manifest } from '../files/manifest.ts';
import type { ClusterLog } from '../log/cluster-log.ts';
import type { Leases } from '../log/leases.ts';
import { takeSnapshot } from '../log/snapshots.ts';
import type { Term } from '../log/term.ts';
import { epochOf, type Objects } from '../objects/objects.ts';
import type { Pins } from '../objects/pins.ts';

const DELETES_AT_ONCE = 3;
const FIRST_ROUND_MS = 60_000;
/** A node that never finishes joining must not let the log grow without end. */
const MOST_SKIPPED_ROUNDS = 24;

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  clusterLog: ClusterLog;
  leases: Leases;
  objects: Objects;
  pins: Pins;
  manifest: Manifest;
  node: { readonly term: Term | undefined };
}

/** Calls `visit` for each object that the manifest names, often more than once. */
export const forEachUsed = (manifest: Manifest, visit: (key: string) => unknown): Promise<void> =>
  forEachPaced(manifest.all(), (file) => file.type === 'file' && file.extents.forEach(([key]) => visit(key)));

/** Keeps the log and the object store bounded, while this node leads. */
export function collectorOf(parts: Parts): Scheduler {
  const { settings, log, leases, node } = parts;
  let dueAt = Date.now() + Math.min(settings.cluster_snapshot_interval, FIRST_ROUND_MS);
  let skipped = 0;
  async function round(term: Term, signal: AbortSignal): Promise<void> {
    // A node whose joining outlasts the log would begin anew each time, and never be ready.
    const isAwaited = (await leases.nodes()).some(({ isAlive, state }) => isAlive && state === 'joining');
    if (isAwaited && skipped++ < MOST_SKIPPED_ROUNDS) return;
    if (!isAwaited) skipped = 0;
    await collect(parts, term, signal);
  }
  async function run(signal: AbortSignal): Promise<void> {
    if (node.term)
      await round(node.term, signal).catch((error: unknown) => {
        if (!signal.aborted)
          log.warn({ reason: reasonOf(error) }, 'cannot take a snapshot or delete unused objects');
      });
    dueAt = Date.now() + settings.cluster_snapshot_interval;
  }
  return new Scheduler({ name: 'taking snapshots', next: () => ({ dueAt, run }) }, log);
}

/** Takes a snapshot if the log has grown, and deletes what nothing names. */
async function collect(parts: Parts, term: Term, signal: AbortSignal): Promise<void> {
  const { settings, log, clusterLog, leases, objects, pins, manifest } = parts;
  const { epoch } = term;
  const [newest] = await clusterLog.snapshots();
  if (newest?.position !== (await leases.head()).position) {
    const { place, objects: keys } = await takeSnapshot(parts, epoch, signal);
    await clusterLog.addSnapshot({ ...place!, objects: keys }, epoch, signal);
  }

  const unused = new Set<string>();
  for await (const key of objects.list()) {
    signal.throwIfAborted();
    if ((epochOf(key) ?? Infinity) <= epoch) unused.add(key);
  }
  for (const key of await pins.during(() => forEachUsed(manifest, (used) => unused.delete(used))))
    unused.delete(key);
  for (const { objects: keys } of await clusterLog.snapshots()) for (const key of keys) unused.delete(key);
  // An object that nothing names while this node still leads can never be named again, however late the deleting is.
  if ((await leases.head()).epoch !== epoch || term.signal.aborted) return;
  const due = await clusterLog.noteUnused([...unused], settings.cluster_snapshot_interval, signal);
  for (const keys of slicesOf(due, DELETES_AT_ONCE)) {
    signal.throwIfAborted();
    await allDone(keys.map((key) => objects.delete(key)));
  }
  if (due.length > 0) log.info({ objects: due.length }, 'deleted unused objects');
}
