// The servers that a cluster stands on. Each has a loopback address of its own, as a machine would, and so keeps its ports
// while it is down.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { AwsClient } from 'aws4fetch';
import pg from 'pg';
import type { TestCertificate } from '../support/certificate.ts';
import { initPostgres } from '../support/postgres.ts';
import { atEnd, tempFolder, until } from '../support/fixtures.ts';
import { freePort } from '../support/ports.ts';
import { runServer } from '../support/server.ts';

export const newHost = () => `127.${randomInt(1, 255)}.${randomInt(256)}.${randomInt(1, 255)}`;

/** A program that can be stopped and started again. It ends with the test file. */
function restartable(
  program: string,
  args: string[],
  options: object,
  isUp: () => Promise<unknown>,
  quit: NodeJS.Signals,
) {
  let running;
  async function stop(signal = quit) {
    running?.child.kill(signal);
    await running?.exited;
    running = undefined;
  }
  async function start() {
    const child = spawn(program, args, { ...options, stdio: ['ignore', 'ignore', 'pipe'] });
    let log = '';
    child.stderr.on('data', (chunk) => (log = (log + chunk).slice(-5000)));
    await once(child, 'spawn');
    running = { child, exited: once(child, 'exit') };
    await until(() => {
      if (child.exitCode !== null) throw new Error(`${program} did not start:\n${log}`);
      return isUp().catch(() => false);
    }, `${program} to start`);
  }
  atEnd(() => stop());
  return { start, stop };
}

/** `stop` is as abrupt as a crash. */
export async function startDatabase() {
  const [host, user, password] = [newHost(), 'faliro', 'database-secret'];
  const folder = tempFolder();
  const { bin, options } = initPostgres(folder, user, password);
  const urlOf = (name: string, at = `${host}:5432`) => `postgresql://${user}:${password}@${at}/${name}`;
  async function query(sql: string, name = 'postgres') {
    const client = new pg.Client(urlOf(name)).on('error', () => {});
    await client.connect();
    return (await client.query(sql).finally(() => client.end())).rows;
  }
  const args = ['-D', 'data', '-k', folder, '-h', host, '-p', '5432', '-B', '8MB'];
  const server = restartable(join(bin, 'postgres'), args, options, () => query('SELECT 1'), 'SIGQUIT');
  await server.start();
  return { ...server, urlOf, query };
}

export type TestDatabase = Awaited<ReturnType<typeof startDatabase>>;

export function folderObjects() {
  const path = join(tempFolder(), 'objects');
  return { path, settings: { cluster_objects: path }, env: {} };
}

/** SeaweedFS, which checks each request's signature. */
export async function startSeaweed() {
  const [host, folder] = [newHost(), tempFolder()];
  const [accessKey, secretKey] = ['faliro', 'object-store-secret'];
  const identity = {
    name: 'faliro',
    credentials: [{ accessKey, secretKey }],
    actions: ['Admin', 'Read', 'Write', 'List'],
  };
  writeFileSync(join(folder, 's3.json'), JSON.stringify({ identities: [identity] }));
  const args =
    `server -s3 -ip=${host} -ip.bind=${host} -dir=${folder} -s3.config=${folder}/s3.json -s3.port.iceberg=0
    -s3.localSocket=${folder}/s3.sock -filer.localSocket=${folder}/filer.sock -master.telemetry=false
    -master.volumeSizeLimitMB=256 -volume.max=100 -volume.preStopSeconds=0`.split(/\s+/);
  const endpoint = `http://${host}:8333`;
  const client = new AwsClient({
    accessKeyId: accessKey,
    secretAccessKey: secretKey,
    service: 's3',
    retries: 0,
  });
  const put = async (path: string) =>
    (await client.fetch(`${endpoint}/${path}`, { method: 'PUT', body: path.includes('/') ? 'up' : null })).ok;
  const server = restartable(
    'weed',
    args,
    { cwd: folder },
    // It may take one object, and then hold up the next for 15 s while it makes more volumes.
    () => put('code').then(async () => (await put('code/up')) && put('code/up')),
    'SIGKILL',
  );
  await server.start();
  return {
    ...server,
    settings: { cluster_objects: 's3://code/main/site', cluster_s3_endpoint: endpoint },
    env: { AWS_ACCESS_KEY_ID: accessKey, AWS_SECRET_ACCESS_KEY: secretKey },
  };
}

/**
 * Runs systemd/haproxy.cfg before three hosts. All clients of a test have one address, so it spreads their requests in turn,
 * which is harder on the nodes. Without a certificate it serves plain HTTP.
 */
export async function startBalancer(hosts: string[], certificate?: TestCertificate) {
  const folder = tempFolder();
  const host = certificate ? '127.0.0.1' : newHost();
  const [http, https, ssh] = certificate
    ? [await freePort(), await freePort(), await freePort()]
    : [8080, 8443, 2222];
  const pem = join(folder, 'site.pem');
  if (certificate) writeFileSync(pem, certificate.ca + readFileSync(certificate.keyFile, 'utf8'));
  const secure = [
    ['bind :443', `bind ${host}:${https}`],
    ['/etc/ssl/faliro/site.pem', pem],
  ];
  const plain = ['bind :443', 'http-request redirect', 'http-request set-header X-Forwarded-Proto'].map(
    (line) => [line, '#'],
  );
  let text = readFileSync(new URL('../../systemd/haproxy.cfg', import.meta.url), 'utf8');
  for (const [from, to] of [
    ['bind :80', `bind ${host}:${http}`],
    ['bind :2222', `bind ${host}:${ssh}`],
    ['balance source', 'balance roundrobin'],
    ['hash-type', '#'],
    ['global\n', `global\n    maxconn 500\n`],
    ...hosts.map((each, at) => [`10.0.0.${at + 1}:`, `${each}:`]),
    ...(certificate ? secure : plain),
  ]) {
    assert.ok(text.includes(from), `haproxy.cfg holds ${from}`);
    text = text.replaceAll(from, to);
  }
  writeFileSync(join(folder, 'haproxy.cfg'), text);
  await runServer('haproxy', ['-db', '-f', join(folder, 'haproxy.cfg')], () => isListening(host, http));
  return {
    url: certificate ? `https://${host}:${https}` : `http://${host}:${http}`,
    ssh: { host, port: ssh },
  };
}

async function isListening(host: string, port: number) {
  const socket = connect(port, host);
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}
