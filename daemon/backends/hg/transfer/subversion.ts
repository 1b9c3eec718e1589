import { createHash } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { AppError } from '../../../../schemas/errors.ts';
import type { Credentials } from '../../../base/outbound/urls.ts';
import type { RemoteSource, Work } from '../../../vcs/contract/transfer.ts';
import type { HgClient } from './client.ts';

const LONGEST_GREETING = 64 * 1024;
const GUARD = fileURLToPath(new URL('subversion_guard.py', import.meta.url));

/** Adds the Subversion revisions that the repository at `path` lacks. */
export async function convert(hg: HgClient, source: RemoteSource, path: string, work: Work): Promise<void> {
  const url = new URL(source.url);
  const configDir = join(work.privateDir, '.subversion');
  await mkdir(configDir);
  if (source.proxy) await writeProxy(configDir, new URL(source.proxy));
  if (source.credentials) await writePassword(configDir, url, source.credentials, work.signal);
  const revisionMap = join(work.privateDir, 'revision-map');
  const converted = await listConverted(hg, path);
  await writeFile(revisionMap, converted.join(''), 'latin1');
  const guard = [`--config=extensions.guard=${GUARD}`, '--config=extensions.guard:required=yes'];
  const args = [
    'convert',
    ...guard,
    '--source-type=svn',
    '--dest-type=hg',
    '--',
    source.url,
    path,
    revisionMap,
  ];
  await hg.run(args, { blame: 'remote_failed', remote: source }).catch((error: unknown) => {
    // `hg convert` has this one message for whatever keeps it from opening the repository.
    if (!(error instanceof AppError && error.message.includes('does not look like a Subversion')))
      throw error;
    const message = `no Subversion repository at ${source.url}, or the user name or password is wrong`;
    throw new AppError('remote_failed', message, { field: 'url' });
  });
}

/**
 * Each converted changeset names its revision, so the history itself says where to go on, and no second
 * record can fall out of step with it. A changeset that only updates tags takes its parent's place.
 */
async function listConverted(hg: HgClient, path: string): Promise<string[]> {
  const revisionOf = new Map<string, string>();
  const template = '{node} {p1node} {ifeq(author, "convert-repo", 1, 0)} {get(extras, "convert_revision")}';
  const lines = await hg.log(path, 'all()', template);
  for (const line of lines) {
    const [, node = '', parent = '', updatesTags, named] = /^(\w+) (\w+) (\d) (svn:.*)?/.exec(line) ?? [];
    const revision = named ?? (updatesTags === '1' ? revisionOf.get(parent) : undefined);
    if (revision) revisionOf.set(node, revision);
  }
  if (lines.length > 0 && revisionOf.size === 0)
    throw new AppError('conflict', 'this repository has history that was not converted from Subversion');
  return [...revisionOf].map(([node, revision]) => `${revision} ${node}\n`);
}

function writeProxy(configDir: string, { hostname, port, username, password }: URL): Promise<void> {
  const lines = Object.entries({ host: hostname, port, username, password }).map(
    ([key, value]) => `http-proxy-${key} = ${value}\n`,
  );
  return writeFile(join(configDir, 'servers'), `[global]\n${lines.join('')}`);
}

/** `hg convert` finds a password only in Subversion's cache, in a file named for the server's realm. */
async function writePassword(
  configDir: string,
  url: URL,
  credentials: Credentials,
  signal: AbortSignal,
): Promise<void> {
  const realm = Buffer.concat([Buffer.from(`<svn://${url.host}> `), await askRealm(url, signal)]);
  const fields = { passtype: 'simple', 'svn:realmstring': realm, ...credentials };
  const entries = Object.entries(fields).flatMap(([key, value]) => [
    `K ${key.length}\n${key}\nV ${Buffer.byteLength(value)}\n`,
    value,
    '\n',
  ]);
  const folder = join(configDir, 'auth/svn.simple');
  await mkdir(folder, { recursive: true });
  await writeFile(join(folder, createHash('md5').update(realm).digest('hex')), [...entries, 'END\n']);
}

/**
 * svnserve greets, hears which URL we want, and answers `( success ( ( mechanisms ) length:realm ) )`.
 * Any other answer gives an empty realm, and the conversion then reports what is wrong.
 */
async function askRealm(url: URL, signal: AbortSignal): Promise<Buffer> {
  const socket = connect({ host: url.hostname, port: Number(url.port), signal });
  socket.write(`( 2 ( edit-pipeline ) ${url.href.length}:${url.href} ) `);
  let heard = '';
  for await (const chunk of socket) {
    heard += (chunk as Buffer).toString('latin1');
    const [, length, rest = ''] = /\( success \( \([^()]*\) (\d+):(.*)/s.exec(heard) ?? [];
    if (rest.length >= Number(length)) return Buffer.from(rest.slice(0, Number(length)), 'latin1');
    if (heard.length > LONGEST_GREETING) break;
  }
  return Buffer.alloc(0);
}
