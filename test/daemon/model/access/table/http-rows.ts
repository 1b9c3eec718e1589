// Every HTTP route, under the file that serves it.
import { PROBES, TICKET_HEADER } from '../../../../../daemon/features/operating/doctor/probes.ts';
import { admin } from '../../../../support/daemon.ts';
import { pkt, pushBody, ZERO } from '../../../backends/git/support.ts';
import { mainHash } from '../scenes.ts';
import { send } from '../wire.ts';
import { cast, daemon, gist, LARGE, lfsOid, METRICS_TOKEN, type Person, repos } from './cast.ts';
import { hgRows } from './hg-rows.ts';
import type { Row } from './row.ts';

type Extras = Parameters<typeof send>[3];

/** `{repo}` in the path stands for the Git repository. */
function row(needs: Row['needs'], line: string, served: RegExp, extras: Extras = {}): Row {
  const ask = (who: Person, repo: string) => send(daemon, who, line.replace('{repo}', repo), extras);
  return { name: line, needs, served, ask, ...(line.includes('{repo}') && { type: 'git' }) };
}

const noting = (note: string, plain: Row): Row => ({ ...plain, name: `${plain.name} (${note})` });
const json = (value: object, headers = {}) => ({ headers, body: JSON.stringify(value) });
const rpc = (method: string, params = {}) => json({ jsonrpc: '2.0', id: 1, method, params });

const request = await daemon.rpc('pullRequest.create', { repo: repos.git, base: 'main', head: 'topic' });

export const viewRows = [
  row('read', `GET /{repo}/pull-request-raw/${request.id}/${request.head}/README.md`, /^200 topic/),
  row('read', 'GET /{repo}/raw/main/README.md', /^200 # Sample/),
  row('read', 'GET /{repo}/rawfile/main/README.md', /^200 # Sample/),
  row('read', 'HEAD /{repo}/rawfile/main/README.md', /^200/),
  row('read', 'GET /{repo}/changeset-diff/main', /^200 diff/),
  row('read', 'GET /{repo}/raw-changeset/main', /^200 diff/),
  row('read', 'GET /{repo}/changeset-download/main', /^200 diff/),
  row('read', 'GET /{repo}/changeset-patch/main', /^200 From/),
  row('read', 'GET /{repo}/diff/README.md?diff=raw&diff2=main', /^200 diff/),
  row('read', 'GET /{repo}/archive/main.tar', /^200 .*# Sample/s),
  row('read', 'GET /{repo}/feed/rss', /^200 .*<rss/s),
  row('read', 'GET /{repo}/feed/atom', /^200 .*<feed/s),
];

const keyInAddress: Row = {
  ...row('read', 'GET /{repo}/raw/main/README.md?api_key=…', /^200 # Sample/),
  ask: ({ key = '' }, repo) => send(daemon, null, `GET /${repo}/raw/main/README.md?api_key=${key}`),
};

const gitPost = (service: string, body: string | Buffer, headers = {}) => ({
  headers: { 'content-type': `application/x-git-${service}-request`, ...headers },
  body,
});
const VERSION_2 = { 'git-protocol': 'version=2' };
const [UPLOAD, RECEIVE] = ['POST /{repo}/git-upload-pack', 'POST /{repo}/git-receive-pack'];
const command = (name: string, ...lines: string[]) =>
  gitPost('upload-pack', `${pkt(`command=${name}\n`)}0001${lines.map(pkt).join('')}0000`, VERSION_2);
const deletion = pushBody([`${mainHash} ${ZERO} refs/heads/absent`]);
const clone = gitPost('upload-pack', `${pkt(`want ${mainHash}\n`)}0000${pkt('done\n')}`);

const gitRows = [
  row('read', 'GET /{repo}/info/refs?service=git-upload-pack', /^200 .*refs\/heads\/main/s),
  // All but the first of these clones come from the cache.
  noting('clone', row('read', UPLOAD, /^200 .*PACK/s, clone)),
  noting('ls-refs', row('read', UPLOAD, /^200 .*refs\/heads\/main/s, command('ls-refs'))),
  noting('fetch', row('read', UPLOAD, /^200 .*PACK/s, command('fetch', `want ${mainHash}\n`, 'done\n'))),
  row('write', 'GET /{repo}/info/refs?service=git-receive-pack', /^200 .*report-status/s),
  noting('probe', row('write', RECEIVE, /^200 $/, gitPost('receive-pack', '0000'))),
  noting('push', row('write', RECEIVE, /^200 .*unpack ok/s, gitPost('receive-pack', deletion))),
];

const LFS = '/{repo}/info/lfs';
const lfs = (value: object) => json(value, { 'content-type': 'application/vnd.git-lfs+json' });
const batch = (operation: string) => lfs({ operation, objects: [{ oid: lfsOid, size: LARGE.length }] });
const held = await send(daemon, admin, `POST /${repos.git}/info/lfs/locks`, lfs({ path: 'held' }));

const lfsRows = [
  noting('download', row('read', `POST ${LFS}/objects/batch`, /^200 .*"href"/, batch('download'))),
  noting('upload', row('write', `POST ${LFS}/objects/batch`, /^200 .*"oid"/, batch('upload'))),
  row('read', `GET ${LFS}/objects/${lfsOid}`, /^200 a large file/),
  row('read', `HEAD ${LFS}/objects/${lfsOid}`, /^200/),
  row('write', `PUT ${LFS}/objects/${lfsOid}`, /^200/, { body: LARGE }),
  row('read', `GET ${LFS}/locks`, /^200 .*"locks"/),
  row('write and an account', `POST ${LFS}/locks`, /^409 .*is locked by/, lfs({ path: 'held' })),
  row('write', `POST ${LFS}/locks/verify`, /^200 .*"theirs"/, lfs({})),
  row('admin', `POST ${LFS}/locks/${JSON.parse(held.text).lock.id}/unlock`, /^200/, lfs({ force: true })),
];

const tus = (headers = {}) => ({ 'tus-resumable': '1.0.0', ...headers });
const creation = { headers: tus({ 'upload-length': deletion.length }) };
const piece = { 'content-type': 'application/offset+octet-stream', 'upload-offset': 0 };
const delivery = {
  attempt: 'first',
  endpoint: '/git-receive-pack',
  query: '',
  headers: { 'content-type': 'application/x-git-receive-pack-request' },
};
const uploads = new Map<string, string>();
for (const who of [cast.writer, cast.repoAdmin, cast.writeKey, cast.deployWriter]) {
  const { location } = await send(daemon, who, `POST /${repos.git}/info/uploads`, creation);
  uploads.set(who.name, location!.slice(-32));
}

/** About the caller's own upload, or else about the writer's. */
function uploadRow(method: string, ending: string, served: RegExp, extras: Extras): Row {
  const line = (name: string) => `${method} /{repo}/info/uploads/${name}${ending}`;
  return {
    ...row('write', line('…'), served),
    ask: (who, repo) =>
      row('write', line(uploads.get(who.name) ?? uploads.get('writer')!), served, extras).ask(who, repo),
  };
}

const uploadRows = [
  row('nothing', 'OPTIONS /{repo}/info/uploads', /^204/),
  row('write', 'POST /{repo}/info/uploads', /^201/, creation),
  uploadRow('HEAD', '', /^200/, { headers: tus() }),
  uploadRow('PATCH', '', /^204/, { headers: tus(piece), body: deletion }),
  uploadRow('POST', '/push', /^(200 \{"status":200|202)/, json(delivery, tus())),
  uploadRow('DELETE', '', /^204/, { headers: tus() }),
];

const HANDSHAKE = {
  connection: 'upgrade',
  upgrade: 'websocket',
  'sec-websocket-version': '13',
  'sec-websocket-key': Buffer.alloc(16).toString('base64'),
};
const { ticket } = await daemon.rpc('doctor.openProbes');

const rpcRow = (needs: Row['needs'], method: string, params: (repo: string) => object): Row => ({
  name: `POST /_admin/rpc (${method})`,
  needs,
  type: 'git',
  ask: (who, repo) => send(daemon, who, 'POST /_admin/rpc', rpc(method, params(repo))),
  served: /^200 .*"result"/,
  refused: /"code":"(unauthenticated|forbidden|not_found)"/,
});

const apiRow = (needs: Row['needs'], method: string): Row => ({
  name: `POST /_admin/api (${method})`,
  needs,
  type: 'git',
  ask: ({ key = '' }, repoid) =>
    send(daemon, null, 'POST /_admin/api', json({ id: 1, api_key: key, method, args: { repoid } })),
  served: /"error":null/,
  refused: /"result":null,"error":"(Invalid API key|repository `.*` does not exist|this key [^"]*)"/,
});

export const httpRows: Record<string, Row[]> = {
  // method-table.test.ts and ../kallithea/permissions.test.ts walk every method at each level.
  'base/rpc/rpc-route.ts': [
    rpcRow('listing', 'repo.list', () => ({})),
    rpcRow('visit', 'gist.list', () => ({})),
    rpcRow('signIn', 'user.get', () => ({})),
    rpcRow('read', 'repo.get', (repo) => ({ repo })),
    rpcRow('write', 'repo.unlock', (repo) => ({ repo })),
    rpcRow('admin', 'webhook.list', (repo) => ({ repo })),
  ],
  'compat/kallithea/api-route.ts': [
    apiRow('read', 'get_repo'),
    apiRow('write', 'invalidate_cache'),
    apiRow('admin', 'update_repo'),
  ],
  'compat/github/api-route.ts': [
    row('nothing', 'GET /_admin/github', /^200 .*current_user_url/),
    ...['', '/branches', '/commits/main', '/commits/main/status', '/pulls'].map((path) =>
      row('read', `GET /_admin/github/repos/-/{repo}${path}`, /^200/),
    ),
  ],
  'features/events/notifications/open.ts': [row('listing', 'GET /_admin/ws', /^101/, { headers: HANDSHAKE })],
  'vcs/requests/wire-route.ts': [...gitRows, ...hgRows],
  'features/changing/lfs/open.ts': lfsRows,
  'features/changing/uploads/open.ts': uploadRows,
  'features/reading/raw/go-import.ts': [row('read', 'GET /{repo}/src?go-get=1', /^200 .*go-import/s)],
  'features/reading/raw/raw-route.ts': [...viewRows, keyInAddress],
  'features/team/gists/raw-route.ts': [
    row('visit', `GET /_admin/gists/${gist.accessId}/tip/raw`, /^200 a$/),
    row('visit', `GET /_admin/gists/${gist.accessId}/tip/raw/a.txt`, /^200 a$/),
  ],
  'features/team/following/feeds.ts': ['rss', 'atom'].flatMap((kind) => [
    row('signIn', `GET /_admin/journal/${kind}`, /^200 <\?xml/),
    row('visit', `GET /_admin/public_journal/${kind}`, /^200 <\?xml/),
    row('visit', `GET /_admin/public_journal_${kind}`, /^200 <\?xml/),
  ]),
  'features/operating/monitoring/health.ts': [row('nothing', 'GET /_admin/health', /^200 .*"ok"/)],
  'features/operating/monitoring/open.ts': [
    {
      ...row('more', 'GET /_admin/metrics', /^200 # HELP/),
      askWithMore: () => send(daemon, { key: METRICS_TOKEN }, 'GET /_admin/metrics'),
    },
  ],
  'features/operating/doctor/probe-route.ts': [
    {
      ...row('more', `GET ${PROBES}echo`, /^200 .*"address"/),
      askWithMore: () => send(daemon, null, `GET ${PROBES}echo`, { headers: { [TICKET_HEADER]: ticket } }),
    },
  ],
  // Single sign-on is off here, so both send the visitor back; ../sign-in/oidc.test.ts has the rest.
  'features/managing/sign-in/oidc-route.ts': ['start', 'callback'].map((step) =>
    row('nothing', `GET /_admin/oidc/${step}`, /^302/),
  ),
  'features/reading/ui/ui-route.ts': [
    row('nothing', 'GET /{repo}', /^200 <!doctype html>/, { headers: { accept: 'text/html' } }),
    row('nothing', 'GET /robots.txt', /^200 User-agent/),
    row('nothing', 'GET /favicon.ico', /^302/),
  ],
};
