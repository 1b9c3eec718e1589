// What `faliro-ssh` and the daemon say on their socket. The command sends a line of JSON and then the client's
// input. The daemon answers in frames: a byte that names the stream, a big-endian uint32 length and a payload.

export interface RelayRequest {
  /** The public key in base64. */
  key: string;
  /** Without `session`: whether this key may sign in as this account. The answer is the key's type, or nothing. */
  account?: string;
  session?: {
    address: string;
    /** Absent if the client wants a shell. */
    command: string | undefined;
    gitProtocol: string | undefined;
  };
}

/** The payload of `exit` is the exit code, in one byte. */
export const STREAMS = { stdout: 1, stderr: 2, exit: 3 } as const;

export const FRAME_HEADER = 5;

export function frameHeader(stream: keyof typeof STREAMS, length: number): Buffer {
  const header = Buffer.alloc(FRAME_HEADER, STREAMS[stream]);
  header.writeUInt32BE(length, 1);
  return header;
}

export const exitFrame = (code: number): Buffer => Buffer.concat([frameHeader('exit', 1), Buffer.of(code)]);

export type Output = (stream: number, bytes: Buffer) => unknown;

/** Returns the exit code. */
export async function readFrames(frames: AsyncIterable<Buffer>, output: Output): Promise<number> {
  let header = Buffer.alloc(0);
  let missing = 0;
  for await (const chunk of frames) {
    for (let at = 0; at < chunk.length;) {
      const piece = chunk.subarray(at, at + (missing || FRAME_HEADER - header.length));
      at += piece.length;
      if (missing === 0) {
        header = Buffer.concat([header, piece]);
        if (header.length === FRAME_HEADER) missing = header.readUInt32BE(1);
        continue;
      }
      if (header[0] === STREAMS.exit) return piece[0]!;
      await output(header[0]!, piece);
      if ((missing -= piece.length) === 0) header = Buffer.alloc(0);
    }
  }
  throw new Error('Faliro has stopped');
}
