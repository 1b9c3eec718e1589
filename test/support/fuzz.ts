import fc from 'fast-check';

/** Options for fast-check. The soak run tries fifty times the cases, and FUZZ_SEED other ones. */
export const seededRuns = (numRuns: number, seed = 1) => ({
  seed: Number(process.env.FUZZ_SEED ?? seed),
  numRuns: process.env.SOAK ? 50 * numRuns : numRuns,
});

const anyByte = fc.integer({ min: 0, max: 255 }).map((byte) => String.fromCharCode(byte));

/** Up to four times, drops, repeats or replaces a stretch, or puts in one of `pieces`. */
export function mutatedText(texts: fc.Arbitrary<string>, pieces: fc.Arbitrary<string>) {
  const edit = fc.record({
    place: fc.noBias(fc.nat(1 << 20)),
    length: fc.nat(8),
    kind: fc.constantFrom('drop', 'repeat', 'replace', 'insert'),
    piece: pieces,
  });
  return fc.tuple(texts, fc.array(edit, { minLength: 1, maxLength: 4 })).map(([original, edits]) =>
    edits.reduce((text, { place, length, kind, piece }) => {
      const at = place % (text.length + 1);
      const [put, skipped] = {
        drop: ['', length] as const,
        repeat: [text.slice(at, at + length), 0] as const,
        replace: [piece, piece.length] as const,
        insert: [piece, 0] as const,
      }[kind];
      return text.slice(0, at) + put + text.slice(at + skipped);
    }, original),
  );
}

/** The pieces are single bytes, and words that are at the edge of what a length can hold. */
export const mutatedBytes = (samples: fc.Arbitrary<Buffer>) =>
  mutatedText(
    samples.map((bytes) => bytes.toString('latin1')),
    fc.oneof(
      anyByte,
      fc.constantFrom('\0\0\0\0', '\xff\xff\xff\xff', '\x7f\xff\xff\xff', '0000', '0003', 'ffff'),
    ),
  ).map((text) => Buffer.from(text, 'latin1'));
