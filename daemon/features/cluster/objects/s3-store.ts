import { hash } from 'node:crypto';
import { AwsV4Signer } from 'aws4fetch';
import { Agent, request } from 'undici';
import { AppError } from '../../../../schemas/errors.ts';
import { type ObjectStore, SILENCE_MS } from './object-store.ts';

interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken: string | undefined;
  region: string;
}

const OF_NOTHING = hash('sha256', '');

/** Enough for S3's replies: our keys and its tokens hold no `<`. */
const fieldsOf = (xml: string, name: string): string[] =>
  Array.from(xml.matchAll(new RegExp(`<${name}>([^<]*)</${name}>`, 'g')), ([, text = '']) =>
    text.replaceAll('&amp;', '&'),
  );

function credentialsIn(env: NodeJS.ProcessEnv): Credentials {
  const [accessKeyId, secretAccessKey] = [env['AWS_ACCESS_KEY_ID'], env['AWS_SECRET_ACCESS_KEY']];
  if (!accessKeyId || !secretAccessKey)
    throw new AppError(
      'invalid_input',
      'cluster_objects: S3 needs the variables AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY',
      { setting: 'cluster_objects' },
    );
  const region = env['AWS_REGION'] || env['AWS_DEFAULT_REGION'] || 'us-east-1';
  return { accessKeyId, secretAccessKey, sessionToken: env['AWS_SESSION_TOKEN'] || undefined, region };
}

/** Objects below a prefix of an S3 bucket. */
export class S3Store implements ObjectStore {
  readonly #credentials: Credentials;
  readonly #bucketUrl: string;
  readonly #prefix: string;
  readonly #signingKeys = new Map<string, ArrayBuffer>();
  readonly #agent = new Agent({
    connectTimeout: SILENCE_MS,
    headersTimeout: SILENCE_MS,
    bodyTimeout: SILENCE_MS,
  });

  /** `location` is `s3://bucket/prefix`. Without an endpoint it is at AWS. */
  constructor(location: string, endpoint: string, env: NodeJS.ProcessEnv) {
    const [bucket = '', ...folders] = location.slice('s3://'.length).split('/').filter(Boolean);
    this.#credentials = credentialsIn(env);
    this.#prefix = folders.map((name) => `${name}/`).join('');
    const aws = `s3.${this.#credentials.region}.amazonaws.com`;
    // AWS's certificate does not cover a bucket's name that has a dot.
    this.#bucketUrl =
      endpoint || bucket.includes('.')
        ? `${endpoint || `https://${aws}`}/${bucket}`
        : `https://${bucket}.${aws}`;
  }

  async put(key: string, bytes: Uint8Array, sha256: string): Promise<void> {
    await this.#call('PUT', this.#prefix + key, bytes, sha256);
  }

  get(key: string): Promise<Buffer | undefined> {
    return this.#call('GET', this.#prefix + key);
  }

  async *list(): AsyncGenerator<string> {
    for (let token: string | undefined = ''; token !== undefined;) {
      const query = new URLSearchParams({ 'list-type': '2', prefix: this.#prefix });
      if (token) query.set('continuation-token', token);
      const xml = String(await this.#call('GET', `?${query.toString()}`));
      for (const key of fieldsOf(xml, 'Key')) if (!key.endsWith('/')) yield key.slice(this.#prefix.length);
      [token] = fieldsOf(xml, 'IsTruncated')[0] === 'true' ? fieldsOf(xml, 'NextContinuationToken') : [];
    }
  }

  async delete(key: string): Promise<void> {
    await this.#call('DELETE', this.#prefix + key);
  }

  close(): Promise<void> {
    return this.#agent.destroy();
  }

  /** Undefined if there is no such key. The server holds the body against its hash. */
  async #call(
    method: string,
    path: string,
    body?: Uint8Array,
    sha256 = OF_NOTHING,
  ): Promise<Buffer | undefined> {
    const { url, headers } = await new AwsV4Signer({
      ...this.#credentials,
      method,
      url: `${this.#bucketUrl}/${path}`,
      headers: { 'x-amz-content-sha256': sha256 },
      service: 's3',
      cache: this.#signingKeys,
    }).sign();
    const reply = await request(url, {
      method,
      headers: Object.fromEntries(headers),
      body,
      dispatcher: this.#agent,
    });
    const bytes = Buffer.from(await reply.body.arrayBuffer());
    if (reply.statusCode < 300) return bytes;
    const [code = 'no S3 error'] = fieldsOf(bytes.toString(), 'Code');
    if (code === 'NoSuchKey' && method !== 'PUT') return undefined;
    throw new Error(`S3 answered ${reply.statusCode}, ${code.slice(0, 100)}`);
  }
}
