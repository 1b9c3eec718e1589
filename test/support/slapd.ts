import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Attribute, Change, Client } from 'ldapts';
import { makeCertificate } from './certificate.ts';
import { atEnd, tempFolder, until } from './fixtures.ts';
import { freePort } from './ports.ts';

export const SUFFIX = 'dc=example,dc=com';
export const manager = { dn: `cn=manager,${SUFFIX}`, password: 'manager-secret' };

/**
 * Starts OpenLDAP on loopback, with `ou=people` and `ou=groups`; it stops when the test file ends.
 * Like Active Directory, it takes a name with an empty password for an anonymous bind.
 */
export async function startSlapd() {
  const folder = tempFolder();
  const { certFile: certificate, keyFile: key } = await makeCertificate();
  mkdirSync(join(folder, 'data'));
  const schemas = ['core', 'cosine', 'inetorgperson'].map(
    (name) => `include /etc/ldap/schema/${name}.schema`,
  );
  const config = [
    ...schemas,
    'modulepath /usr/lib/ldap',
    'moduleload back_mdb',
    'moduleload memberof',
    'allow bind_anon_dn',
    `TLSCertificateFile ${certificate}`,
    `TLSCertificateKeyFile ${key}`,
    'database mdb',
    'dbnosync',
    `suffix ${SUFFIX}`,
    `rootdn ${manager.dn}`,
    `rootpw ${manager.password}`,
    `directory ${folder}/data`,
    'overlay memberof',
  ];
  writeFileSync(join(folder, 'slapd.conf'), `${config.join('\n')}\n`);
  const [port, tlsPort] = [await freePort(), await freePort()];
  const urls = `ldap://127.0.0.1:${port} ldaps://127.0.0.1:${tlsPort}`;
  const child = spawn('slapd', ['-f', join(folder, 'slapd.conf'), '-h', urls, '-d', 'stats'], {
    env: { PATH: `${process.env['PATH']}:/usr/sbin` },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let log = '';
  child.stderr.on('data', (chunk) => (log += chunk));
  await once(child, 'spawn');
  const exited = once(child, 'close');
  atEnd(() => {
    child.kill('SIGKILL');
    return exited;
  });
  const client = new Client({ url: `ldap://127.0.0.1:${port}` });
  await until(() => {
    if (child.exitCode !== null) throw new Error(`slapd did not start:\n${log}`);
    return client.bind(manager.dn, manager.password).then(
      () => true,
      () => false,
    );
  }, 'slapd to listen');
  atEnd(() => client.unbind());
  await client.add(SUFFIX, { objectClass: ['dcObject', 'organization'], dc: 'example', o: 'Example' });
  for (const ou of ['people', 'groups'])
    await client.add(`ou=${ou},${SUFFIX}`, { objectClass: 'organizationalUnit', ou });
  let marks = 0;

  return {
    port,
    tlsPort,
    certificate,
    async addPerson(uid: string, attributes = {}) {
      const [dn, password] = [`uid=${uid},ou=people,${SUFFIX}`, `${uid}-in-directory`];
      const usual = {
        cn: uid,
        givenName: 'Zoë',
        sn: 'Tester',
        mail: `${uid}@corp.example`,
        userPassword: password,
      };
      await client.add(dn, { objectClass: 'inetOrgPerson', uid, ...usual, ...attributes });
      return { dn, username: uid, password };
    },
    async addGroup(cn: string, members: { dn: string }[], unit = 'groups') {
      const dn = `cn=${cn.replace(/[,;]/g, '\\$&')},ou=${unit},${SUFFIX}`;
      await client.add(dn, { objectClass: 'groupOfNames', cn, member: members.map((member) => member.dn) });
      return { dn };
    },
    replace: ({ dn }, type: string, values: string[]) =>
      client.modify(dn, new Change({ operation: 'replace', modification: new Attribute({ type, values }) })),
    /** How often anyone has tried to bind as this entry. */
    async bindsAs({ dn }) {
      // Once this search is in the log, so is all that went before.
      const filter = `(uid=mark${++marks})`;
      await client.search(SUFFIX, { filter });
      await until(() => log.includes(filter), 'the log of slapd');
      return log.split(`BIND dn="${dn}" method=`).length - 1;
    },
  };
}
