import { ByteReader } from '../../base/system/byte-reader.ts';
import type { Push } from '../contract/push.ts';

/** The rest of an upload that is stored as it comes. Throws as soon as it outgrows the quota. */
export function withinQuota(push: Push): ByteReader {
  async function* counted(): AsyncGenerator<Buffer> {
    let bytes = 0;
    for await (const chunk of push.body) {
      push.checkSize((bytes += chunk.length));
      yield chunk;
    }
  }
  return new ByteReader(counted());
}
