import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from './fixtures.ts';
import { run } from './run.ts';

/** A self-signed certificate for 127.0.0.1. `env` makes git, hg and Node trust it. */
export async function makeCertificate(name = 'test') {
  const folder = tempFolder();
  const [certFile, keyFile] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const options = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 30 -subj /CN=${name}`;
  // hg looks only at names of the kind DNS.
  const names = 'subjectAltName=IP:127.0.0.1,DNS:127.0.0.1';
  await run('openssl', [...options.split(' '), '-addext', names, '-out', certFile, '-keyout', keyFile]);
  const env = { GIT_SSL_CAINFO: certFile, SSL_CERT_FILE: certFile, NODE_EXTRA_CA_CERTS: certFile };
  return { certFile, keyFile, ca: readFileSync(certFile, 'utf8'), env };
}

export type TestCertificate = Awaited<ReturnType<typeof makeCertificate>>;
