import { Packr } from 'msgpackr';
import type { LogPlace } from '../../../base/store/membership.ts';
import type { RawWrite } from '../../../base/store/tables.ts';

/** Raise it with any change to the tables, the entries or the objects that an older node would misread. */
export const LOG_FORMAT = 1;

/** The writes of one or more commits, as MessagePack. Those to the manifest stand for changes of repositories' files. */
export interface Entry extends LogPlace {
  bytes: Buffer;
}

/** With the options of the store's own. */
const packr = new Packr();

export const encode = (value: unknown): Buffer => Buffer.from(packr.pack(value));

export const decodeWrites = (bytes: Uint8Array): RawWrite[] => packr.unpack(bytes) as RawWrite[];

/** Undefined for a removal. */
export const valueIn = <Value>([, , bytes]: RawWrite): Value | undefined =>
  bytes ? (packr.unpack(bytes) as Value) : undefined;
