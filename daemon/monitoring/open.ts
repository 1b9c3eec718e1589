import { hash, timingSafeEqual } from 'node:crypto';
import type { Registry } from 'prom-client';
import { openDoctor } from '../doctor/open.ts';
import type { Feature, Foundation } from '../feature.ts';
import { textReply } from '../http/exchange.ts';
import type { Route } from '../http/http-server.ts';
import { healthRoute } from './health.ts';

const digest = (text: string): Buffer => hash('sha256', text, 'buffer');

export function openMonitoring(foundation: Foundation): Feature {
  const token = foundation.settings.metrics_token;
  let registry: Promise<Registry> | undefined;
  const metrics = (): Promise<Registry> =>
    (registry ??= import('./metrics.ts').then(({ startMetrics }) => startMetrics(foundation)));
  /** Scrapes that overlap share one reading, so that a dead disk holds up only one. */
  let reading: Promise<string> | undefined;

  /** `/_admin/metrics`. Needs `metrics_token`, which opens nothing else. */
  const metricsRoute: Route = async ({ path, headers }) => {
    if (path !== '/_admin/metrics') return undefined;
    if (!token) return textReply(404, 'metrics are off; the server setting metrics_token switches them on');
    const given = /^Bearer +(\S+)$/i.exec(headers.get('authorization') ?? '')?.[1] ?? '';
    if (!timingSafeEqual(digest(given), digest(token)))
      return textReply(401, 'send metrics_token as a Bearer token', { 'www-authenticate': 'Bearer' });
    const source = await metrics();
    reading ??= source.metrics().finally(() => (reading = undefined));
    const type = { 'content-type': source.contentType, 'cache-control': 'no-store' };
    return { status: 200, headers: type, body: await reading };
  };

  const doctor = openDoctor(foundation);
  return {
    methods: doctor.methods,
    routes: [healthRoute(foundation), metricsRoute, ...doctor.routes],
    async start() {
      if (token) await metrics();
    },
  };
}
