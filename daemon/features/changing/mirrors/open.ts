import { EventReader } from '../../../base/background/event-reader.ts';
import { inBackground } from '../../../base/background/scheduler.ts';
import { type Belongings, whereIn } from '../../../model/accounts/belongings.ts';
import type { Feature } from '../../feature.ts';
import type { RemoteUrls } from '../remotes/remote-urls.ts';
import { mirrorMethods } from './methods.ts';
import { openMirrorRecords, madeDue } from './records.ts';
import { MirrorSender, type SenderParts } from './sender.ts';

interface Parts extends SenderParts {
  belongings: Belongings;
  urls: RemoteUrls;
}

/** Push mirrors. Each change of a repository's history makes its mirrors due. */
export function openMirrors(parts: Parts): Feature {
  const { store, catalog, belongings } = parts;
  const records = openMirrorRecords(store);
  const sender = new MirrorSender(parts, records);
  catalog.onRemoveRepo((transaction, repoId) => {
    for (const { id } of records.filter('repo', repoId)) records.remove(transaction, id);
  });
  belongings.registerSetUp(records, ({ repoId, url }) => ({
    kind: 'mirror',
    name: url,
    ...whereIn(catalog.repos.get(repoId), 'settings/mirrors'),
  }));

  const reader = new EventReader(parts, {
    cursor: 'mirrorCursor',
    wants: ({ type, subject, data }) =>
      (type === 'push.finished' ? data['number'] !== undefined : type === 'repo.restored') &&
      records.find('repo', subject.id) !== undefined,
    handle(transaction, { subject }) {
      for (const mirror of records.filter('repo', subject.id))
        records.update(transaction, mirror.id, madeDue(mirror));
      transaction.afterwards(() => sender.scheduler.wake());
    },
  });

  return {
    methods: mirrorMethods(parts, records, sender),
    background: inBackground(reader, sender.scheduler),
  };
}
