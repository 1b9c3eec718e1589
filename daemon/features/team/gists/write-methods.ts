import { AppError } from '../../../../schemas/errors.ts';
import * as methods from '../../../../schemas/methods/gists.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { formatBytes } from '../../../../schemas/units.ts';
import { changesTo } from '../../../base/store/changes.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import { personOrCaller, signedIn } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import { bind, type Binding } from '../../feature.ts';
import { describeGist } from './describe.ts';
import { aboutGist, ownerOf } from './events.ts';
import { requireFile, requireOwnGist } from './lookup.ts';
import type { Gists, NewFile, RevisionRecord } from './records.ts';

const overLimit = (setting: keyof Settings, what: string): AppError =>
  new AppError('limit_exceeded', `a gist may have at most ${what} (server setting ${setting})`, {
    field: 'files',
    setting,
  });

/** Reads the files one by one, so that a long list of large kept files is refused before it fills the memory. */
function collectFiles<Given extends { name: string }>(
  { max_gist_files, max_gist_size }: Settings,
  given: Given[],
  bytesOf: (file: Given) => Uint8Array,
): NewFile[] {
  if (given.length > max_gist_files) throw overLimit('max_gist_files', `${max_gist_files} files`);
  const names = new Set<string>();
  let size = 0;
  return given.map((file) => {
    const { name } = file;
    if (names.has(name))
      throw new AppError('invalid_input', `two files are named \`${name}\``, { field: 'files' });
    names.add(name);
    const bytes = bytesOf(file);
    size += bytes.length;
    if (size > max_gist_size) throw overLimit('max_gist_size', formatBytes(max_gist_size));
    return { name, bytes };
  });
}

const expiryOf = (lifetimeSeconds: number | null): number | null =>
  lifetimeSeconds === null ? null : Date.now() + Math.round(lifetimeSeconds * 1000);

interface Parts {
  settings: Settings;
  store: Store;
  users: Users;
  access: Access;
}

export function gistWriteMethods(parts: Parts, gists: Gists): Binding[] {
  const { store, users, settings } = parts;

  const holds = (revision: RevisionRecord, files: NewFile[]): boolean =>
    revision.files.length === files.length &&
    revision.files.every(
      (old, at) => old.name === files[at]!.name && gists.bytesOf(old).equals(files[at]!.bytes),
    );

  return [
    bind(methods.createGist, ({ files: given, owner, lifetimeSeconds, ...fields }, caller) => {
      const files = collectFiles(settings, given, ({ text }) => Buffer.from(text));
      return store.commit(caller, (transaction) => {
        const { id: ownerId, username } = personOrCaller(users, owner, caller, 'owner');
        const time = Date.now();
        const gist = gists.add(
          transaction,
          { ...fields, ownerId, createdAt: time, modifiedAt: time, expiresAt: expiryOf(lifetimeSeconds) },
          [{ author: username, time, files }],
        );
        transaction.record('gist.created', ownerOf(users, gist), aboutGist(gist));
        return describeGist(parts, gists, gist, caller);
      });
    }),

    bind(
      methods.updateGist,
      ({ gist: accessId, parent, files: given, description, lifetimeSeconds }, caller) =>
        store.commit(caller, (transaction) => {
          const before = requireOwnGist(parts.access, gists, accessId, caller);
          const latest = gists.latest(before);
          if (parent !== undefined && parent !== latest.hash)
            throw new AppError('conflict', `\`${latest.author}\` has changed the gist meanwhile`, {
              field: 'parent',
            });
          const expiresAt = lifetimeSeconds === undefined ? undefined : expiryOf(lifetimeSeconds);
          const changes = changesTo(before, { description, expiresAt });
          const fields = Object.keys(changes);
          const files =
            given &&
            collectFiles(settings, given, ({ text, keep }) =>
              text === undefined ? gists.bytesOf(requireFile(latest, keep!)) : Buffer.from(text),
            );
          const time = Date.now();
          if (files && !holds(latest, files)) {
            if (latest.number + 1 >= settings.max_gist_revisions)
              throw overLimit('max_gist_revisions', `${settings.max_gist_revisions} revisions`);
            gists.addRevision(transaction, before, { author: signedIn(caller).username, time, files });
            fields.push('files');
          }
          if (fields.length === 0) return describeGist(parts, gists, before, caller);
          const gist = gists.records.put(transaction, { ...before, ...changes, modifiedAt: time });
          transaction.record('gist.updated', ownerOf(users, gist), { ...aboutGist(gist), fields });
          return describeGist(parts, gists, gist, caller);
        }),
    ),

    bind(methods.deleteGist, ({ gist: accessId }, caller) =>
      store.commit(caller, (transaction) => {
        const gist = requireOwnGist(parts.access, gists, accessId, caller);
        gists.remove(transaction, gist);
        transaction.record('gist.deleted', ownerOf(users, gist), aboutGist(gist));
        return {};
      }),
    ),
  ];
}
