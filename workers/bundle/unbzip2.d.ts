declare module 'unbzip2-stream/lib/bzip2.js' {
  /** Reads `count` bits, or skips to the next whole byte for null. */
  type BitReader = (count: number | null) => number;

  const bzip2: {
    /** Returns the block size in units of 100,000 bytes. */
    header(bits: BitReader): number;
    /** Decodes one block. Returns the stream's running checksum, or null at its end. */
    decompress(
      bits: BitReader,
      sink: (byte: number) => void,
      work: Int32Array,
      workSize: number,
      checksum: number,
    ): number | null;
  };
  export default bzip2;
}
