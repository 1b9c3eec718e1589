import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { IssuePattern } from '../../../../../daemon/features/reading/text/issue-pattern.ts';
import { toRichText } from '../../../../../daemon/features/reading/text/rich-text.ts';
import { searchTexts } from '../../../../../workers/text/search.ts';
import { startText } from './text-support.ts';

const raw = String.raw;
const usualLink = raw`http://foo/{repo}/issue/\1`;
const pullRequest = raw`(?:pullrequest|pull request|PR|pr) ?#?(\d+)`;

const written = (pieces) =>
  pieces
    .map(({ text, url, changeset, bold }) => {
      const target = url?.replace('http://foo/repo_name/issue/', '') ?? changeset;
      const piece =
        target === undefined ? text : `[${text}→${target === text && !text.startsWith('PR') ? '' : target}]`;
      return bold ? `<${piece}>` : piece;
    })
    .join('');

const linked = async (service, text: string, repo = 'repo_name') =>
  written((await service.link([text], repo))[0]);

const triple = (suffix: string, pattern: string, link = usualLink, sub = '') =>
  `issue_pat${suffix} = ${pattern}\nissue_server_link${suffix} = ${link}\nissue_sub${suffix} = ${sub}\n`;

test('addresses, hashes, mentions and starred text', () => {
  const hash = '0123456789ab';
  for (const [text, expected] of [
    ['see http://a.example/x?y=1&z#2.', 'see [http://a.example/x?y=1&z#2→].'],
    [
      '(https://a.example/f_(x)), <https://b.example>',
      '([https://a.example/f_(x)→]), <[https://b.example→]>',
    ],
    ['javascript:alert(1) http:// ftp://a.example', null],
    [
      `in ${hash}, ${'c'.repeat(40)} and ${'d'.repeat(64)}`,
      `in [${hash}→], [${'c'.repeat(40)}→] and [${'d'.repeat(64)}→]`,
    ],
    [`${hash.slice(1)} x${hash} ${hash}-x ${'c'.repeat(41)}`, null],
    [`http://a.example/${hash}/@me`, `[http://a.example/${hash}/@me→]`],
    [
      '@marian.user, @marco-polo. user@example.com @one@two @x',
      '<@marian.user>, <@marco-polo>. user@example.com <@one>@two <@x>',
    ],
    ['*a b* c*d*\n*e* 2 * 3 * 4', '<*a b*> c*d*\n<*e*> 2 * 3 * 4'],
    [`*see ${hash} now*`, `<*see ><[${hash}→]>< now*>`],
  ])
    assert.equal(written(toRichText(text!, [])), expected ?? text);
});

test('marking up loses no text', () => {
  const piece = fc.constantFrom('http://a', '*', ' ', '\n', '@ab', '0123456789ab', ')', '(', '.', '😀', 'x');
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 30 }), fc.nat(4), (pieces, kind) => {
      const text = (kind === 0 ? ' '.repeat(65_520) : '') + pieces.join('');
      assert.equal(
        toRichText(text, [])
          .map((rich) => rich.text)
          .join(''),
        text,
      );
    }),
    { seed: 5, numRuns: 300 },
  );
});

// prettier-ignore
const cases = [
  [raw`#(\d+)`, raw`#\1`, 'issue #123 and issue#456', 'issue [#123→123] and issue[#456→456]'],
  [raw`(?:\s*#)(\d+)`, raw`#\1`, 'issue #123 and issue#456', 'issue[#123→123] and issue[#456→456]'],
  [raw`\b#(\d+)`, raw`#\1`, 'issue #123 and issue#456', 'issue #123 and issue[#456→456]'],
  [raw`\bPR(\d+)`, raw`#\1`, 'issue PR123 and issuePR456', 'issue [#123→123] and issuePR456'],
  [raw`(?:^|\s)#(\d+)`, raw`#\1`, '#15 and issue #123 and issue#456', '[#15→15] and issue[#123→123] and issue#456'],
  [raw`(?:^|(?<=\s))#(\d+)`, raw`#\1`, '#15 and issue #123 and issue#456', '[#15→15] and issue [#123→123] and issue#456'],
  [pullRequest, raw`PR#\1`, 'fixed with pullrequest #1, pull request#2, PR 3, pr4', 'fixed with [PR#1→1], [PR#2→2], [PR#3→3], [PR#4→4]'],
  [raw`#(\d+)`, raw`PR\1`, 'interesting issue #123', 'interesting issue [PR123→123]'],
  [raw`BUG\d{5}`, raw`\1`, 'id, BUG12345.', raw`id, [BUG12345→https://bar/repo_name/\1].`, raw`https://bar/{repo}/\1`],
  [raw`BUG(\d{5})`, raw`BUG\1`, 'id, BUG12345.', 'id, [BUG12345→https://bar/repo_name/].', 'https://bar/{repo}/'],
  [raw`(PR-\d+)`, '', 'issue #123, err PR-56', 'issue #123, err [PR-56→PR-56]'],
  [raw`#(\d+)`, raw`#\1`, "some 'standard' text", "some 'standard' text"],
  [raw`#(\d+)`, raw`#\1`, "some 'standard' issue #123", "some 'standard' issue [#123→123]"],
  [raw`#(\d+)`, raw`#\1`, 'an issue   #123   with', 'an issue   [#123→123]   with'],
  [raw`(?:\s*#)(\d+)`, raw`#\1`, 'an issue   #123   with', 'an issue[#123→123]   with'],
  [raw`(?:^|(?<=\s))\$(\d+)`, '', 'a $123 and issue$456', 'a [$123→123] and issue$456'],
  [raw`(PR|pullrequest|pull request) ?(?P<sitecode>BRU|CPH|BER)-(?P<id>\d+)`, raw`PR-\g<sitecode>-\g<id>`, 'pullrequest CPH-789 or PRBRU-747',
    '[PR-CPH-789→http://foo/CPH/pullrequest/789/] or [PR-BRU-747→http://foo/BRU/pullrequest/747/]', raw`http://foo/\g<sitecode>/pullrequest/\g<id>/`],
  [raw`wiki-(?P<p>\S+)`, raw`WIKI-\g<p>`, 'wiki-some-id', '[WIKI-some-id→https://w/some-id]', raw`https://w/\g<p>`],
  [raw`#(\d+)(?:$|(?=\s))`, '', '#1 #2x #3', '[#1→1] #2x [#3→3]'],
  [raw`#(\d+)`, '', 'http://a.example/#1 #123456789012 *#2*', '[http://a.example/#1→] [#123456789012→123456789012] <*><[#2→2]><*>'],
  [raw`https://old/(\d+)`, raw`#\1`, 'see https://old/7.', 'see [#7→7].'],
  [raw`go:(\S+)`, '', raw`go:/evil.example go:\evil go:ü"{repo}`, raw`go:/evil.example [go:\evil→/%5Cevil] [go:ü"{repo}→/%C3%BC%22{repo}]`, raw`/\1`],
];

test('each pattern gives its links', async () => {
  for (const [
    index,
    [issue_pat, issue_sub, text, expected, issue_server_link = usualLink],
  ] of cases.entries()) {
    const pattern = new IssuePattern({ suffix: String(index), issue_pat, issue_sub, issue_server_link });
    const { found } = await searchTexts({ searches: [pattern.search], texts: [text] });
    const links = found[0].flatMap(({ start, groups }) => pattern.link(start, groups, 'repo_name') ?? []);
    assert.equal(written(toRichText(text, links)), expected, issue_pat);
  }
});

const several = startText(
  triple('', raw`X(\d+)`, usualLink, raw`#\1`) +
    triple('_pr', pullRequest, usualLink, raw`PR#\1`) +
    triple('_bug', raw`(?:BUG|bug|issue) ?#?(\d+)`, usualLink, raw`bug#\1`) +
    triple('_empty', raw`FAIL(\d+)`) +
    `issue_pat_absent = FAILMORE(\\d+)\nissue_server_link_absent = ${usualLink}\n` +
    triple('_open', raw`(OPEN\d+`) +
    triple('_script', raw`JS(\d+)`, raw`javascript:alert(\1)`) +
    triple('_percent', raw`PC(\d+)`, raw`http://foo/a%20b/\1`) +
    triple('_group', raw`G(\d+)`, raw`http://foo/\2`) +
    triple('_off', '') +
    'issue_pat_old = (?:^!|\\s!)([a-z]+)-(\\d+)\nissue_server_link_old = /{repo}/{repo_name}/{id}\nissue_prefix_old = OLD-\n',
  {
    FALIRO_ISSUE_PAT_ENV: raw`Z(\d+)`,
    FALIRO_ISSUE_SERVER_LINK_ENV: usualLink,
    FALIRO_ISSUE_SUB_ENV: '',
  },
);

test('several patterns work together, from the file and from variables', async () => {
  for (const [text, expected] of [
    ['abc X5', 'abc [#5→5]'],
    ['abc pullrequest #6 xyz', 'abc [PR#6→6] xyz'],
    ['pull request7 #', '[PR#7→7] #'],
    ['look PR9 and pr #11', 'look [PR#9→9] and [PR#11→11]'],
    ['pullrequest#10 solves issue 9', '[PR#10→10] solves [bug#9→9]'],
    ['issue FAIL67', 'issue [FAIL67→67]'],
    ['issue FAILMORE89 OPEN135 JS1 PC1', 'issue FAILMORE89 OPEN135 JS1 PC1'],
    ['Z4', '[Z4→4]'],
  ])
    assert.equal(await linked(several, text), expected);
});

test('the older form joins the groups and keeps the space, and a known text links to each repository', async () => {
  assert.equal(await linked(several, 'see !ab-1', 'g/ü'), 'see [OLD-ab1→/g/%C3%BC/%C3%BC/ab1]');
  assert.equal(await linked(several, 'see !ab-1', 'other'), 'see [OLD-ab1→/other/other/ab1]');
});

test('each mistake is logged with its key', () => {
  const problems = Object.fromEntries(several.logged.map(({ key, problem }) => [key, problem]));
  assert.equal(Object.keys(problems).length, 5);
  assert.match(problems.issue_pat_absent, /issue_sub_absent is missing/);
  assert.match(problems.issue_pat_open, /never closed/);
  assert.match(problems.issue_pat_script, /must start with http/);
  assert.match(problems.issue_pat_percent, /line \d+: write "%%"/);
  assert.match(problems.issue_server_link_group, /names no group/);
});

test('a pattern that backtracks for ever goes on in RE2, or is paused while the others work', async () => {
  const service = startText(
    triple('_linear', raw`(?:a+)+-(\d)`) + triple('_stuck', raw`(?:b+)+(?=-)-(\d)`) + triple('', raw`#(\d)`),
  );
  const [as, bs] = ['a'.repeat(60), 'b'.repeat(60)];
  assert.equal(await linked(service, `${as} a-1 #2`), `${as} [a-1→1] [#2→2]`);
  assert.equal(await linked(service, 'b-1'), '[b-1→1]');
  const page = Array.from({ length: 100 }, (_, at) => `${bs} ${at} #3`);
  assert.deepEqual(
    (await service.link(page, 'repo_name')).map(written),
    page.map((text) => text.replace('#3', '[#3→3]')),
  );
  assert.deepEqual(
    service.logged.map(({ key }) => key),
    ['issue_pat_stuck'],
  );
  assert.equal(await linked(service, 'b-4 #5'), 'b-4 [#5→5]');
});
