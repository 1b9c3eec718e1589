import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { seededBytes, tempFolder } from '../../support/fixtures.ts';
import { hg } from '../../support/run.ts';

/** Six changesets with a merge, edits that become deltas, a binary file and an empty one. */
export async function sampleRepo() {
  const repo = tempFolder();
  const lines = Array.from({ length: 60 }, (_, number) => `line ${number}\n`);
  const commit = async (name: string, content: string | Uint8Array) => {
    writeFileSync(join(repo, name), content);
    await hg(repo, 'commit', '-Am', `change ${name}`, '-d', '0 0');
  };
  await hg(repo, 'init');
  await commit('text', lines.join(''));
  await commit('binary', seededBytes('binary', 3000));
  await commit('text', lines.with(5, 'five\n').join(''));
  await hg(repo, 'update', '0');
  await commit('text', lines.with(50, 'fifty\n').join(''));
  await hg(repo, 'merge', '--tool', ':merge');
  await hg(repo, 'commit', '-m', 'merge', '-d', '0 0');
  await commit('empty', '');
  return repo;
}

/** What `hg bundle` writes. `type` is a bundle specification such as `gzip-v1`. */
export async function bundleOf(repo: string, type: string, ...options: string[]) {
  const file = join(tempFolder(), 'bundle');
  await hg(repo, 'bundle', '--type', type, ...(options.length > 0 ? options : ['--all']), file);
  return readFileSync(file);
}

export function int32(value: number) {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return bytes;
}

/** The parts and end of a format 2 bundle that has one part, without parameters. */
export function onePart(type: string, payload: Buffer) {
  const header = Buffer.concat([Buffer.of(type.length), Buffer.from(type), Buffer.alloc(6)]);
  return Buffer.concat([int32(header.length), header, int32(payload.length), payload, int32(0), int32(0)]);
}

export function format2(parameters: string, content: Buffer) {
  return Buffer.concat([Buffer.from('HG20'), int32(parameters.length), Buffer.from(parameters), content]);
}

/** The same however a bundle of format 2 is cut into frames. */
export function withoutFrames(bundle: Buffer) {
  if (!bundle.subarray(0, 4).equals(Buffer.from('HG20'))) return bundle;
  const pieces: Buffer[] = [];
  for (let at = 8; at < bundle.length;) {
    const length = bundle.readInt32BE(at);
    pieces.push(length ? bundle.subarray(at + 4, at + 4 + length) : int32(0));
    at += 4 + length;
  }
  return Buffer.concat(pieces);
}

/** A copy with one bit changed in the middle of the first `text`. */
export function damage(bundle: Buffer, text: string | Uint8Array) {
  const at = bundle.indexOf(text);
  if (at < 0) throw new Error('the bundle does not hold the text to damage');
  const copy = Buffer.from(bundle);
  copy[at + (text.length >> 1)] ^= 1;
  return copy;
}
