import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { fromHtml } from 'hast-util-from-html';
import iconv from 'iconv-lite';
import { seededRuns } from '../../../../support/fuzz.ts';
import { TimeBudget, within } from '../../../../../workers/text/deadline.ts';
import { highlightLines } from '../../../../../workers/text/highlight.ts';
import { languageOfFile } from '../../../../../workers/text/languages.ts';
import { content, startText } from './text-support.ts';

const text = startText();
const highlight = (name: string, body: string | Buffer, service = text) =>
  service.highlight(content(name, body));
const render = (name: string, body: string | Buffer) => text.render(content(name, body));
const plain = ({ lines }) => lines.map((tokens) => tokens.map(([piece]) => piece).join(''));

test('a string keeps its class across lines, which end at line feeds only', async () => {
  const result = await highlight('src/a.py', 'x = """<a&amp;\r\n\nb\rc\u2028"""\nreturn');
  assert.equal(result.language, 'python');
  assert.deepEqual(result.lines, [
    [
      ['x = ', ''],
      ['"""<a&amp;', 'hljs-string'],
    ],
    [],
    [['b\rc\u2028"""', 'hljs-string']],
    [['return', 'hljs-keyword']],
  ]);
  assert.deepEqual((await highlight('a.py', '')).lines, []);
  assert.equal(await highlight('a.py', 'a\0b'), undefined);
});

test('the name or the interpreter picks the language', () => {
  for (const [name, language, firstLine] of [
    ['Makefile', 'makefile'],
    ['Dockerfile.dev', 'dockerfile'],
    ['CMakeLists.txt', 'cmake'],
    ['config.H.in', 'c'],
    ['Main.java', 'java'],
    ['tool', 'python', '#!/usr/bin/env python3'],
    ['.bashrc', 'bash'],
    ['notes.txt'],
    ['go'],
    ['a.constructor'],
  ])
    assert.equal(languageOfFile(name, firstLine), language, name);
});

test('work stops at its deadline, and the lines then come plain', () => {
  assert.equal(
    within(20, () => /(a+)+$/.test(`${'a'.repeat(60)}b`)),
    undefined,
  );
  assert.deepEqual(highlightLines(['return 1'], languageOfFile('a.py'), new TimeBudget(0)), [
    [['return 1', '']],
  ]);
});

test('content is read once for each id, and shown plain without workers', async () => {
  let reads = 0;
  const counted = { id: 'same', name: 'a.md', load: async () => Buffer.from(`# ${++reads}`) };
  for (const task of [text.highlight, text.render])
    assert.deepEqual(await task(counted), await task(counted));
  assert.equal(reads, 2);
  const closed = startText();
  await closed.close();
  assert.deepEqual((await highlight('a.py', 'return\r\n', closed)).lines, [[['return', '']]]);
  assert.equal(await closed.render(content('a.md', '# <b>')), '<pre>\n# &lt;b&gt;</pre>');
});

test('configured encodings come first, then detection', async () => {
  const russian = 'Это обычный текст на русском языке, и он достаточно длинный для определения кодировки.';
  for (const [words, encoding] of [
    [russian, 'windows-1251'],
    ['café', 'windows-1252'],
    ['café ☕', 'utf-8'],
  ])
    assert.deepEqual(plain(await highlight('a.txt', iconv.encode(words, encoding))), [words]);
  const result = await highlight(
    'a.txt',
    iconv.encode('да', 'koi8-r'),
    startText('default_encoding = utf-8, koi8-r'),
  );
  assert.deepEqual([plain(result), result.encoding], [['да'], 'koi8-r']);
  assert.match(await render('README.md', iconv.encode('# Grüße\r\n', 'utf-16')), />Grüße<\/h1>/);
  assert.match(await render('README.md', '\uFEFF# Title'), /^<h1/);
});

function assertHolds(html: string, ...parts: string[]) {
  const squeezed = html.replace(/\s*\n\s*/g, '');
  for (const part of parts) assert.ok(squeezed.includes(part), `${part} is not in\n${html}`);
}

test('Markdown has heading ids, aligned cells, tasks, colours and harmless HTML', async () => {
  const source =
    '# Set-up, ü!\n# Set-up, ü!\n\n|a|\n|-:|\n|b|\n\n- [x] done\n\n```js\nlet a = "<b>"\n```\n\n' +
    '<p align="center"><img src="logo.png" width="9"><a name="top"></a></p>\n\nsetup.py https://a.example [up](../x.md)';
  assertHolds(
    await render('docs/a.MD', source),
    '<h1 id="user-content-set-up-ü">',
    '<h1 id="user-content-set-up-ü-1">',
    '<td class="align-right">b</td>',
    '<li><input checked type="checkbox" disabled>done</li>',
    '<span class="hljs-keyword">let</span> a = <span class="hljs-string">"&#x3C;b>"</span>',
    '<p class="align-center"><img src="logo.png" width="9"><a id="user-content-top"></a></p>',
    '<p>setup.py <a href="https://a.example">https://a.example</a> <a href="../x.md">up</a></p>',
  );
});

test('reStructuredText survives tabs, and directives and roles that are unknown', async () => {
  const source =
    'Title\n=====\n\nUse ``a<b`` or :func:`go`, `here <https://a.example>`_.\n\n' +
    '.. sourcecode:: python\n\n\tif x:\n\t\treturn\n\n.. note:: Mind this.\n\n.. unheard-of::\n\n   Inside.\n';
  const html = await render('README.rst', source);
  assertHolds(
    html,
    '<h1 id="user-content-title">',
    '<code>a&#x3C;b</code> or <code>go</code>, <a href="https://a.example">here</a>',
    '<blockquote><p><strong>Note</strong></p><p>Mind this.</p></blockquote>',
    '<p>Inside.</p>',
  );
  assert.ok(html.includes('x:\n        <span class="hljs-keyword">return</span>'), html);
});

test('in reStructuredText a block may be indented by any amount', async () => {
  const cases = {
    'Features:\n\n_- fast\n_- small':
      '<blockquote><ul><li><p>fast</p></li><li><p>small</p></li></ul></blockquote>',
    'Steps:\n\n_1. one\n_2. two': '<li><p>one</p></li><li><p>two</p></li></ol></blockquote>',
    'a\n_one\nb\n_ two': '<dl><dt>a</dt><dd><p>one</p></dd><dt>b</dt><dd><p>two</p></dd></dl>',
    'Quote:\n\n_words\n\nEnd': '<p>Quote:</p><blockquote><p>words</p></blockquote><p>End</p>',
    '==========\n_Title\n==========': '>Title</h1>',
  };
  for (const indent of [1, 2, 3, 4, 5].map((width) => ' '.repeat(width))) {
    const show = (source: string) => render('a.rst', source.replaceAll('_', indent));
    for (const [source, part] of Object.entries(cases)) assertHolds(await show(source), part);
    for (const start of ['Run::', 'Run:: ', '.. code::'])
      assert.match(await show(`${start}\n\n_a\n_  b`), /<pre>(<code[^>]*>)?a\n  b</);
  }
});

test('a rubric is no heading of the document', async () => {
  assertHolds(await render('a.rst', '.. rubric:: Notes'), '<p><strong>Notes</strong></p>');
});

test('in reStructuredText, as in docutils, a reference without a target stays text', async () => {
  assertHolds(
    await render('README.rst', 'A |lost|, [9]_ and snake_case_ at https://a.example/b, *still* <i>'),
    'A |lost|, [9]_ and snake_case_ at <a href="https://a.example/b">https://a.example/b</a>, <em>still</em>',
  );
});

test("Markdown has GitHub's extensions", async () => {
  const cases = {
    'See[^1]\n\n[^1]: Word': ['<sup><a href="#fn1"', '<li id="user-content-fn1"><p>Word'],
    'A[^x] b[^x]\n\n[^x]: Word': ['fnref1">[1]</a>', 'fnref1:1">[1]</a>'],
    '> [!WARNING]\n> Hot': ['markdown-alert-warning"><p class="markdown-alert-title">Warning</p><p>Hot</p>'],
    '---\ntitle: A <b>\ndraft: no\n---\n# H': [
      '<th>title</th><th>draft</th>',
      '<td>A &#x3C;b></td><td>no</td>',
    ],
    '---\nplain\n---': ['<hr><h2'],
    '~one~ ~~two~~ ~/a and ~/b :tada: :)': ['<s>one</s> <s>two</s> ~/a and ~/b 🎉 :)'],
    'At www.example.com/a.': ['<a href="http://www.example.com/a">www.example.com/a</a>.'],
    '$a_1*b_2$ for $5 or $10, $HOME or `$PATH`': [
      '<msub><mi>a</mi>',
      'for $5 or $10, $HOME or <code>$PATH</code>',
    ],
    '```math\n\\frac{a}{b}\n```\n$\\nope$': ['<math display="block"><mfrac>', '>\\nope</code>'],
  };
  for (const [source, parts] of Object.entries(cases)) assertHolds(await render('a.md', source), ...parts);
});

test('no word is lost to what looks like a tag', async () => {
  const textOf = (node) => node.value ?? node.children.map(textOf).join('');
  const tags = [
    '<String>',
    '<B>',
    '<style>',
    '<script>',
    '<textarea>',
    '<title>',
    '<svg>',
    '<select>',
    '<?php',
    '<!--',
  ];
  const piece = fc.constantFrom(...tags, 'List', ' word ', '\n', '\n\n');
  await fc.assert(
    fc.asyncProperty(fc.array(piece, { maxLength: 12 }), async (pieces) => {
      const shown = textOf(fromHtml(await render('a.md', pieces.join('')), { fragment: true }));
      assert.equal(shown.replace(/\s/g, ''), pieces.join('').replace(/\s/g, ''));
    }),
    seededRuns(100),
  );
});

test('a few comments decide the encoding of a file of code', async () => {
  const code = Array.from({ length: 60 }, (_, at) => `result = compute(item${at}) # the usual\n`).join('');
  const comments = [
    ['windows-1251', 'Проверка входных данных'],
    ['windows-1251', 'счётчик строк'],
    ['windows-1251', 'Функция вычисляет сумму'],
    ['windows-1251', 'счётчик'],
    ['windows-1251', 'цикл'],
    ['windows-1252', 'äöüß'],
    ['windows-1252', 'Vocales en español: áéíóú'],
    ['koi8-r', 'Проверка входных данных пользователя'],
    ['gbk', '初始化 返回结果'],
    ['shift_jis', '入力を確認します'],
    ['euc-kr', '사용자 입력을 확인합니다'],
    ['windows-1252', '© José Muñoz, “café”'],
  ];
  for (const [encoding, comment] of comments) {
    const { lines } = await highlight('a.txt', iconv.encode(`${code}# ${comment}\n`, encoding!));
    assert.deepEqual(lines.at(-1), [[`# ${comment}`, '']], encoding);
  }
});

test('a README is always shown somehow, and other names are not rendered', async () => {
  for (const name of ['README', 'readme.org', 'a.txt', 'a.text'])
    assert.equal(await render(name, '# <i>&'), '<pre>\n# &lt;i&gt;&amp;</pre>');
  assert.match(await render('README.md', '<b>'.repeat(20_000)), /^<pre>\n&lt;b&gt;/);
  assert.equal(await render('a.html', '<p>'), undefined);
});

function assertInert(node) {
  const { tagName = 'p', properties = {}, children = [] } = node;
  assert.match(tagName, /^(p|a|img|div|span|code|pre|details|h1|em|figure|table)$/);
  for (const [name, value] of Object.entries<any>(properties)) {
    const allowed = {
      id: /^user-content-/,
      className: /^(language-.*)?$/,
      href: /^(https:|[^:]*$)/,
      src: /^(https:|[^:]*$)/,
      alt: /^/,
      title: /^/,
      open: /^/,
    }[name];
    assert.match(String(value), allowed ?? /(?!)/, `${tagName} has ${name}`);
  }
  children.forEach(assertInert);
}

test('hostile documents stay inert', async () => {
  const markdown = [
    '<script>alert(1)</script><style>p{}</style><iframe src="/"></iframe><base href="/x"><meta charset=x>',
    '<img src=x onerror=alert(1) srcset="y 2x"><img src="data:image/svg+xml,x"><details open ontoggle=alert(1)>',
    '<a href="javascript:alert(1)">a</a> <a href=" jAva&#9;script:alert(1)" target=_top>b</a> [c](vbscript:x)',
    '<form action="/"><input name=a><button>go</button></form><file-diff></file-diff>',
    '<svg><a xlink:href="javascript:alert(1)">a</a></svg><math><mtext><table><mglyph><style><img src=x onerror=a>',
    '<div id="app" class="toolbar hljs-string" style="position:fixed" is="on-request">a</div>',
    '<noscript><p title="</noscript><img src=x onerror=a>">',
    '```"><script>alert(1)</script>\n</code><script>\n```',
  ];
  const rst = [
    '.. raw:: html\n\n   <p>SMUGGLED</p>',
    '.. include:: package.json',
    ':raw:`<script>alert(1)</script>` <script>alert(1)</script>',
    '`a <javascript:alert(1)>`_',
    '.. image:: x"onerror="alert(1)\n   :class: toolbar',
    '.. code:: "><script>\n\n   </code><script>',
  ];
  for (const [name, sources] of [
    ['a.md', markdown],
    ['a.rst', rst],
  ] as const)
    for (const source of sources) {
      const html = await render(name, `Start\n\n${source}\n`);
      assert.match(html, source.startsWith('`a') ? /Start/ : /^<p>\s*Start/, source);
      assert.doesNotMatch(html, /SMUGGLED|dependencies/);
      assertInert(fromHtml(html, { fragment: true }));
    }
});
