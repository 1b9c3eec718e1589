import { Client } from 'undici';
import { BIG_GROUP, BIG_TEAM, MEMBER, populate, type Population } from '../inputs/population.ts';
import { median, secondsOf } from '../measure/timing.ts';
import { formatRatioUp, type Row, targetRow } from '../report.ts';
import { type Context, type Outcome, scaled, type Scenario } from './scenario.ts';
import { faliroFor } from './sides.ts';

const SMALL = 100;
const LARGE = 10_000;
/** Every list of the small site fills a page of this size, so both sites send the same amount. */
const PAGE_SIZE = 20;
const MOST_GROWTH = 2;
const LEAST_CALLS_PER_SECOND = 2000;

interface Site extends Population {
  size: number;
  /** One connection, kept open. */
  client: Client;
  /** An administrator's key whose scope is the big group. Set by `passDown`. */
  scopedKey?: string;
}

type Work = (site: Site) => Promise<unknown>;

async function post<Result>({ client }: Site, path: string, message: object, key?: string): Promise<Result> {
  const headers = { 'content-type': 'application/json', ...(key && { authorization: `Bearer ${key}` }) };
  const { body } = await client.request({ path, method: 'POST', headers, body: JSON.stringify(message) });
  const { result, error } = (await body.json()) as { result: Result; error?: unknown };
  if (error) throw new Error(`${path} failed: ${JSON.stringify(error)}`);
  return result;
}

function page(
  method: string,
  as: 'admin' | 'member' | 'anonymous' | 'a key with a scope',
  params: object = {},
  count = PAGE_SIZE,
): [string, Work] {
  const message = { jsonrpc: '2.0', id: 1, method, params: { ...params, limit: PAGE_SIZE } };
  const options = Object.keys(params).map((name) => `, \`${name}\``);
  return [
    `\`${method}\`${options.join('')}, as ${as}`,
    async (site) => {
      const key = {
        admin: site.adminKey,
        member: site.memberKey,
        anonymous: undefined,
        'a key with a scope': site.scopedKey,
      }[as];
      const { items } = await post<{ items: unknown[] }>(site, '/_admin/rpc', message, key);
      if (items.length !== count) throw new Error(`${method} gave ${items.length} items, not ${count}`);
    },
  ];
}

async function infoRefs({ client, privateRepo }: Site): Promise<void> {
  const { statusCode, body } = await client.request({
    path: `/${privateRepo}/info/refs?service=git-upload-pack`,
    method: 'GET',
    headers: { authorization: `Basic ${btoa(`${MEMBER.username}:${MEMBER.password}`)}` },
  });
  await body.dump();
  if (statusCode !== 200) throw new Error(`info/refs answered ${statusCode}`);
}

const getRepo: Work = (site) =>
  post(site, '/_admin/api', {
    id: 1,
    api_key: site.memberKey,
    method: 'get_repo',
    args: { repoid: site.privateRepo },
  });

const pages: [string, Work][] = [
  page('repo.list', 'admin'),
  page('repo.list', 'member'),
  page('repo.list', 'anonymous'),
  page('repo.list', 'member', { within: BIG_GROUP }),
  page('repo.list', 'member', { sort: 'changed', descending: true }),
  page('repoGroup.list', 'member'),
  page('repoGroup.list', 'member', { level: 'write' }, 0),
  page('user.list', 'admin'),
  page('user.find', 'member'),
  page('user.listAccess', 'member'),
  page('userGroup.list', 'member'),
  page('userGroup.listMembers', 'member', { userGroup: BIG_TEAM }),
  page('journal.list', 'admin'),
  page('journal.list', 'admin', { types: ['user.created'] }),
  page('quota.list', 'admin', {}, 0),
  page('lock.list', 'member', {}, 0),
];

/** Closes the big group, and has it pass a grant down to half of all repositories. Returns the seconds of that grant. */
async function passDown(site: Site): Promise<number> {
  const rpc = <Result>(method: string, params: object): Promise<Result> =>
    post(site, '/_admin/rpc', { jsonrpc: '2.0', id: 1, method, params }, site.adminKey);
  const repoGroup = BIG_GROUP;
  await rpc('repoGroup.grant', { repoGroup, user: 'default', level: 'none' });
  await rpc('repoGroup.update', { repoGroup, inherit: true });
  site.scopedKey = (await rpc<{ key: string }>('user.addApiKey', { repos: [repoGroup] })).key;
  return secondsOf(() => rpc('repoGroup.grant', { repoGroup, holderGroup: BIG_TEAM, level: 'write' }));
}

const INHERITING = 'A page of a list with inherited grants, the worst';

const inheritingPages = [
  page('repo.list', 'member'),
  page('repo.list', 'anonymous'),
  page('repo.list', 'member', { within: BIG_GROUP }),
  page('repo.list', 'a key with a scope'),
  page('user.listAccess', 'member'),
].map(([name, work]): [string, Work] => [`${name}, with inherited grants`, work]);

const requestKinds: Record<string, [string, Work][]> = {
  'A page of a list, the worst': pages,
  '`info/refs`': [['`info/refs` of a private repository, with a password', infoRefs]],
  // The worst case of a search, since nothing ends it early.
  'A search that finds nothing, the worst': [
    page('repo.list', 'member', { query: 'no such name' }, 0),
    page('user.find', 'member', { query: 'no such name' }, 0),
  ],
  [INHERITING]: inheritingPages,
};

/** The sites take turns, so that both meet the same state of the machine. The first half only warms up. */
async function timeOnEach(sites: Site[], work: Work, rounds: number): Promise<number[][]> {
  const seconds = sites.map((): number[] => []);
  for (let round = 0; round < 2 * rounds; round++)
    for (const [index, site] of sites.entries()) seconds[index]!.push(await secondsOf(() => work(site)));
  return seconds.map((times) => times.slice(rounds));
}

const formatTime = (seconds: number) => `${(seconds * 1000).toFixed(2)} ms`;

async function compareSites(small: Site, large: Site, runs: number): Promise<Outcome> {
  const rows: Row[] = [];
  const samples: Record<string, number[][]> = {};
  const growthRow = (name: string, before: number, after: number): Row => ({
    table: 'Many repositories and users',
    cells: {
      Request: name,
      [`With ${small.size}`]: formatTime(before),
      [`With ${large.size} of each`]: formatTime(after),
      Growth: formatRatioUp(after / before),
    },
  });
  for (const [kind, works] of Object.entries(requestKinds)) {
    if (kind === INHERITING)
      rows.push(
        growthRow(
          'A grant that half of all repositories inherit',
          await passDown(small),
          await passDown(large),
        ),
      );
    let worst = 0;
    for (const [name, work] of works) {
      samples[name] = await timeOnEach([small, large], work, 20 * runs);
      const [before, after] = samples[name].map(median) as [number, number];
      worst = Math.max(worst, after / before);
      rows.push(growthRow(name, before, after));
    }
    rows.push(targetRow(kind, `grows at most ${MOST_GROWTH}x`, formatRatioUp(worst), worst <= MOST_GROWTH));
  }

  samples['get_repo'] = await timeOnEach([large], getRepo, 1000 * runs);
  const times = samples['get_repo'][0]!;
  const rate = Math.floor(times.length / times.reduce((sum, seconds) => sum + seconds));
  rows.push(
    targetRow(
      '`get_repo` from one client',
      `over ${LEAST_CALLS_PER_SECOND} a second`,
      String(rate),
      rate > LEAST_CALLS_PER_SECOND,
    ),
  );
  return { rows, samples };
}

async function startSite(context: Context, name: string, size: number): Promise<Site> {
  const faliro = await faliroFor(context, name);
  const client = new Client(new URL((await faliro.createTarget('git')).url).origin);
  context.defer(() => client.close());
  return { ...(await populate(faliro, size)), size, client };
}

export const manyRecords: Scenario = {
  name: 'scale',
  onRequest: true,
  async run(context) {
    const small = await startSite(context, 'small', SMALL);
    const large = await startSite(context, 'large', Math.max(SMALL, scaled(LARGE, context)));
    return compareSites(small, large, context.runs);
  },
};
