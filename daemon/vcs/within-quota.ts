import type { Push } from '../push/push.ts';
import { ByteReader } from '../system/byte-reader.ts';

/** The rest of an upload that is stored as it comes. Throws as soon as it outgrows the quota. */
export function withinQuota({ body, rules }: Push): ByteReader {
  async function* counted(): AsyncGenerator<Buffer> {
    let bytes = 0;
    for await (const chunk of body) {
      rules.checkSize((bytes += chunk.length));
      yield chunk;
    }
  }
  return rules.hasQuota ? new ByteReader(counted()) : body;
}
