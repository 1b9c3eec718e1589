import type { ObjectFormat } from '../../../../schemas/history.ts';
import type { PushLimits } from '../../../../schemas/settings/push-limits.ts';
import type { Share } from '../../../base/system/budget.ts';
import type { ByteReader } from '../../../base/system/byte-reader.ts';

export interface PackRequest {
  /** At "PACK". It is read through the trailer, and must end there. */
  source: ByteReader;
  gitDir: string;
  /** Made, with a `pack` subfolder, and removed by the caller. */
  quarantineDir: string;
  objectFormat: ObjectFormat;
  /** The hex ids that refs are to point at. */
  tips: string[];
  /** Present values of some of the repository's refs, those nearest to the push first. They spare asking git. */
  readRefIds(): Promise<string[]>;
  limits: PushLimits;
  /** No less than the pack's size, if the sender has said. */
  declaredSize: number | undefined;
  /** Its part of the memory that all pushes share. */
  memory: Omit<Share, 'take'>;
  takeMemory: Share['take'];
  /** Throws if the disk runs low. */
  checkDisk(): Promise<void>;
  signal: AbortSignal;
  onProgress(phase: 'receiving' | 'resolving' | 'checking', done: number, total: number): void;
}

export interface IndexedPack {
  /** `pack-<hash>`: its .pack and .idx are in the quarantine, read-only and on disk. None without objects. */
  packName: string | undefined;
  objects: number;
  warnings: string[];
  /** What its LFS pointers name. Undefined if they are too many. */
  lfsDigests: string[] | undefined;
  /** For each tip whose history is incomplete, the reason. */
  unconnected: Map<string, string>;
  tipTypes: Map<string, 'commit' | 'tree' | 'blob' | 'tag'>;
}
