import { AppError } from '../../../../schemas/errors.ts';
import type { Ref } from '../../../../schemas/names.ts';
import type { EventReader } from '../../../base/background/event-reader.ts';
import type { Outbound } from '../../../base/outbound/outbound.ts';
import { type SealedUrl, sealUrl } from '../../../base/outbound/sealed-urls.ts';
import { splitUrl } from '../../../base/outbound/urls.ts';
import { changesTo } from '../../../base/store/changes.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { bind, type Binding } from '../../feature.ts';
import { checkFilter } from './filter.ts';
import {
  aboutWebhook,
  type DeliveryRecord,
  SITE,
  type WebhookRecord,
  type WebhookRecords,
} from './records.ts';
import type { WebhookSender } from './sender.ts';
import { formatOf, type Formats, type Sending } from './format.ts';
import * as methods from '../../../../schemas/methods/webhooks.ts';

interface Parts {
  store: Store;
  instanceKey: InstanceKey;
  access: Access;
  catalog: Catalog;
  records: WebhookRecords;
  outbound: Outbound;
  reader: EventReader;
  sender: WebhookSender;
  formats: Formats;
}

const MOST_WEBHOOKS = 20;

export function webhookMethods(parts: Parts): Binding[] {
  const { records, outbound, reader, sender, formats } = parts;
  const { store, catalog, access, instanceKey } = parts;
  const { hooks, deliveries } = records;

  function scopeOf(repo: Ref | undefined, caller: Caller): number {
    if (repo !== undefined) return catalog.requireRepo(repo).id;
    access.check(caller, { needs: 'admin' }, {});
    return SITE;
  }

  function requireHook({ repo, id }: { repo?: Ref | undefined; id: number }, caller: Caller): WebhookRecord {
    const scope = scopeOf(repo, caller);
    const hook = hooks.get(id);
    if (hook?.repoId === scope) return hook;
    throw new AppError(
      'not_found',
      `${scope === SITE ? 'the site' : `\`${catalog.requireRepo(scope).name}\``} has no webhook ${id}`,
      {
        field: 'id',
      },
    );
  }

  function requireDelivery(hook: WebhookRecord, id: number): DeliveryRecord {
    const delivery = deliveries.get(id);
    if (delivery?.webhookId === hook.id) return delivery;
    throw new AppError('not_found', `webhook ${hook.id} has no delivery ${id}`, { field: 'deliveryId' });
  }

  function readUrl(text: string, stored?: SealedUrl): SealedUrl {
    const split = splitUrl(text, ['http', 'https']);
    outbound.check(split.url);
    return sealUrl(instanceKey, split, stored);
  }

  const newestFirst = ({ id }: WebhookRecord) => ({
    index: 'webhook' as const,
    prefixes: [[id]],
    descending: true,
  });

  const describe = (hook: WebhookRecord): methods.Webhook => ({
    format: 'faliro',
    ...hook,
    hasCredentials: hook.credentials !== null,
    hasSecret: hook.secret !== null,
    lastDelivery: deliveries.page({ ...newestFirst(hook), limit: 1 }).items[0] ?? null,
  });

  /** What a delivery has sent, or would send now. */
  async function requestOf(hook: WebhookRecord, delivery: DeliveryRecord): Promise<[Sending, string]> {
    const event = records.eventOf(delivery);
    const sending = event && { hook, event, part: delivery.part ?? 0 };
    const body = sending && (delivery.body ?? (await sender.bodyFor(sending)));
    if (sending && body !== undefined) return [sending, body];
    const why = event
      ? `what delivery ${delivery.id} is about no longer exists`
      : `the event of delivery ${delivery.id} has expired`;
    throw new AppError('not_found', why, { field: 'deliveryId' });
  }

  return [
    bind(methods.createWebhook, ({ repo, url, secret, ...fields }, caller) =>
      store.commit(caller, (transaction) => {
        const repoId = scopeOf(repo, caller);
        const { events = formats[fields.format].defaultEvents } = fields;
        checkFilter(events, formats[fields.format]);
        if (hooks.count('repo', repoId) >= MOST_WEBHOOKS)
          throw new AppError('conflict', `a repository, or the site, has at most ${MOST_WEBHOOKS} webhooks`);
        const sealed = { ...readUrl(url), secret: secret ? instanceKey.seal(secret) : null };
        reader.catchUp(transaction);
        const hook = hooks.insert(transaction, {
          ...fields,
          ...sealed,
          repoId,
          events,
          setUpById: caller.user?.id,
          createdAt: Date.now(),
        });
        transaction.record('webhook.created', records.subjectOf(hook), aboutWebhook(hook));
        return describe(hook);
      }),
    ),

    bind(methods.getWebhook, (params, caller) => describe(requireHook(params, caller))),

    bind(methods.listWebhooks, ({ repo, ...paging }, caller) => {
      const { items, next } = hooks.page({ ...paging, index: 'repo', prefixes: [[scopeOf(repo, caller)]] });
      return { items: items.map(describe), next };
    }),

    bind(methods.updateWebhook, ({ repo, id, url, forgetCredentials, secret, ...wanted }, caller) =>
      store.commit(caller, (transaction) => {
        const old = requireHook({ repo, id }, caller);
        if (wanted.events) checkFilter(wanted.events, formatOf(formats, old));
        const kept = { url: old.url, credentials: forgetCredentials ? null : old.credentials };
        const sealed = {
          ...(url === undefined ? kept : readUrl(url, kept)),
          secret: secret && instanceKey.seal(secret),
        };
        const changes = changesTo(old, { ...wanted, ...sealed });
        reader.catchUp(transaction);
        const hook = hooks.put(transaction, {
          ...old,
          ...changes,
          ...(changes.url && { setUpById: caller.user?.id }),
        });
        const fields = Object.keys(changes);
        if (fields.length > 0)
          transaction.record('webhook.updated', records.subjectOf(hook), { ...aboutWebhook(hook), fields });
        transaction.afterwards(() => sender.wake(id));
        return describe(hook);
      }),
    ),

    bind(methods.deleteWebhook, (params, caller) =>
      store.commit(caller, (transaction) => {
        const hook = requireHook(params, caller);
        records.remove(transaction, hook.id);
        transaction.record('webhook.deleted', records.subjectOf(hook), aboutWebhook(hook));
        return {};
      }),
    ),

    bind(methods.pingWebhook, async (params, caller) => {
      const { hook, event } = await store.commit(caller, (transaction) => {
        const pinged = requireHook(params, caller);
        transaction.record('webhook.pinged', records.subjectOf(pinged), aboutWebhook(pinged));
        return { hook: pinged, event: store.events.get(store.events.lastId)! };
      });
      const sending = { hook, event, part: 0 };
      return sender.sendNow(sending, (await sender.bodyFor(sending))!);
    }),

    bind(methods.listDeliveries, ({ repo, id, ...paging }, caller) =>
      deliveries.page({ ...paging, ...newestFirst(requireHook({ repo, id }, caller)) }),
    ),

    bind(methods.getDelivery, async (params, caller) => {
      const hook = requireHook(params, caller);
      const delivery = requireDelivery(hook, params.deliveryId);
      return { ...delivery, body: (await requestOf(hook, delivery))[1] };
    }),

    bind(methods.redeliver, async (params, caller) => {
      const hook = requireHook(params, caller);
      return sender.sendNow(...(await requestOf(hook, requireDelivery(hook, params.deliveryId))));
    }),
  ];
}
