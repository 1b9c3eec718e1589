import { readdir, readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import type { HttpReply, HttpRequest } from '../../../base/http/exchange.ts';

const contentTypes: Record<string, string> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
};

/** Suffixes of the copies that the build compressed, best first. */
const encodings = { br: '.br', gzip: '.gz' };

/** The built UI, held in memory. Each name holds a hash of the content, so browsers keep a file for good. */
export class StaticFiles {
  readonly #files: Map<string, Buffer>;

  constructor(files: Map<string, Buffer>) {
    this.#files = files;
  }

  static async load(folder: URL): Promise<StaticFiles> {
    const read = async (name: string): Promise<[string, Buffer]> => [
      name,
      await readFile(new URL(name, folder)),
    ];
    return new StaticFiles(new Map(await Promise.all((await readdir(folder)).map(read))));
  }

  /** The name under which the build wrote `app.js`, say. */
  hashedName(stem: string, extension: string): string {
    const name = [...this.#files.keys()].find(
      (file) => file.startsWith(`${stem}.`) && file.endsWith(extension),
    );
    if (!name) throw new Error(`the build has no ${stem}${extension}; run npm run build`);
    return name;
  }

  reply(name: string, { headers }: HttpRequest): HttpReply | undefined {
    const type = contentTypes[extname(name)];
    if (!type || !this.#files.has(name)) return undefined;
    const accepted = (headers.get('accept-encoding') ?? '').split(',').map((part) => part.trim());
    const [encoding, suffix = ''] =
      Object.entries(encodings).find(([known]) => accepted.includes(known)) ?? [];
    return {
      status: 200,
      headers: {
        'content-type': type,
        'cache-control': 'public, max-age=31536000, immutable',
        'x-content-type-options': 'nosniff',
        vary: 'accept-encoding',
        ...(encoding && { 'content-encoding': encoding }),
      },
      body: this.#files.get(name + suffix),
    };
  }
}
