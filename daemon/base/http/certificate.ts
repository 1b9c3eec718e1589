import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createSecureContext } from 'node:tls';
import { AppError, systemErrorCode } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import type { Log } from '../system/log.ts';

type TlsSetting = 'tls_certificate' | 'tls_key';

/** A certificate and the key that fits it. uWebSockets.js takes only files, `node:https` only their text. */
export interface Certificate {
  certFile: string;
  keyFile: string;
  cert: string;
  key: string;
  expires: Date;
}

const RENEWAL_CHECK_MS = 2000;

/** Gives nothing if TLS is off. */
export async function readCertificate(
  settings: Pick<Settings, TlsSetting>,
): Promise<Certificate | undefined> {
  const refuse = (setting: TlsSetting, why: string): AppError =>
    new AppError('invalid_input', `${setting}: ${settings[setting]} ${why}`, { setting });
  const read = (setting: TlsSetting): Promise<string> =>
    readFile(settings[setting], 'utf8').catch((error: unknown) => {
      const code = systemErrorCode(error);
      throw refuse(setting, code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`);
    });
  function parse<Parsed>(setting: TlsSetting, why: string, parser: () => Parsed): Parsed {
    try {
      return parser();
    } catch (error) {
      throw refuse(setting, `${why} (${(error as Error).message})`);
    }
  }

  if (!settings.tls_certificate) {
    if (settings.tls_key) throw refuse('tls_key', 'is of no use without tls_certificate');
    return undefined;
  }
  const keySetting = settings.tls_key ? 'tls_key' : 'tls_certificate';
  const [cert, key] = [await read('tls_certificate'), await read(keySetting)];
  const leaf = parse('tls_certificate', 'holds no PEM certificate', () => new X509Certificate(cert));
  if (!key.includes('PRIVATE KEY-----'))
    throw refuse(keySetting, 'holds no private key; tls_key must name one');
  if (/BEGIN ENCRYPTED|,ENCRYPTED/.test(key))
    throw refuse(keySetting, 'holds a key with a passphrase; `openssl pkey` removes it');
  if (!leaf.checkPrivateKey(parse(keySetting, 'holds a damaged key', () => createPrivateKey(key))))
    throw refuse(keySetting, `is not the key of the first certificate in ${settings.tls_certificate}`);
  parse('tls_certificate', 'is not fit for TLS', () => createSecureContext({ cert, key }));
  const files = { certFile: settings.tls_certificate, keyFile: settings[keySetting] };
  return { ...files, cert, key, expires: new Date(leaf.validTo) };
}

/**
 * Calls `renew` whenever the files hold another sound pair. It polls, because renewal tools swap links
 * and folders, which file watchers miss. Returns what ends it.
 */
export function followRenewals(
  settings: Settings,
  first: Certificate,
  log: Log,
  renew: (certificate: Certificate) => void,
): () => void {
  let current = first;
  let lastComplaint = '';
  let isStopped = false;
  async function check(): Promise<void> {
    try {
      const next = (await readCertificate(settings))!;
      if (isStopped) return;
      if (next.cert !== current.cert) {
        renew(next);
        current = next;
        log.info({ expires: next.expires }, 'renewed the TLS certificate');
      }
      lastComplaint = '';
    } catch (error) {
      const reason = (error as Error).message;
      if (reason !== lastComplaint) log.warn({ reason }, 'cannot take up the changed TLS certificate');
      lastComplaint = reason;
    }
    if (!isStopped) timer.refresh();
  }
  const timer = setTimeout(() => void check(), RENEWAL_CHECK_MS).unref();
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}
