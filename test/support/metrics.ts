import type { Daemon } from './daemon.ts';

export const METRICS_ON = { metrics_token: 'm'.repeat(20) };

/** One value without labels, of a daemon that was started with METRICS_ON. */
export async function metricOf(daemon: Daemon, name: string) {
  const headers = { authorization: `Bearer ${METRICS_ON.metrics_token}` };
  const text = await (await fetch(`${daemon.url}/_admin/metrics`, { headers })).text();
  return Number(new RegExp(`^faliro_${name} (.+)$`, 'm').exec(text)![1]);
}
