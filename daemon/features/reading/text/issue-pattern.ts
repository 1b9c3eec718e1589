import type { IssuePatternSetting } from '../../../../schemas/settings/text.ts';
import type { Search } from '../../../../workers/text/tasks.ts';
import { translatePattern, type Translation } from './python-pattern.ts';
import type { Link } from './rich-text.ts';

/** Literal strings, and the numbers of the capture groups to insert between them. */
type Template = (string | number)[];

/** A browser reads `//host` and `/\host` as another site. */
const WEB_ADDRESS = /^(https?:\/\/[^/\\\s]|\/(?![/\\\s]))/i;
const ESCAPES: Record<string, string> = { '\\': '\\', n: '\n', t: '\t' };

/** Undefined if it names a group that the pattern lacks, or has an escape that Python refuses. */
function parseTemplate(text: string, { groupCount, names }: Translation): Template | undefined {
  const template: Template = [];
  for (const [piece, number, name, escaped] of text.matchAll(/\\([1-9]\d?)|\\g<([^>]*)>|\\(.?)|[^\\]+/gs)) {
    const reference = number ?? name;
    if (reference !== undefined) {
      const group = /^\d+$/.test(reference) ? Number(reference) : names.get(reference);
      if (group === undefined || group > groupCount) return undefined;
      template.push(group);
    } else if (escaped === undefined) template.push(piece);
    else if (escaped in ESCAPES || /[^a-z\d]/i.test(escaped)) template.push(ESCAPES[escaped] ?? piece);
    else return undefined;
  }
  return template;
}

/** Slashes, `?` and `#` stay, since a pattern may well match a part of an address. */
const inAddress = (text: string): string =>
  Buffer.from(text)
    .toString('latin1')
    .replace(/[^!-~]|["<>\\`]/g, (byte) => `%${Buffer.from(byte, 'latin1').toString('hex').toUpperCase()}`);

/** One pattern with its link and text. The constructor throws a SyntaxError if it cannot be used. */
export class IssuePattern {
  readonly search: Search;
  /** Mistakes that leave it usable. */
  readonly warnings: { key: string; problem: string }[] = [];
  readonly #url: Template;
  readonly #text: Template;
  readonly #isOlderForm: boolean;

  constructor(setting: IssuePatternSetting) {
    const {
      suffix,
      issue_pat: pattern = '',
      issue_server_link: url,
      issue_sub: sub,
      issue_prefix: prefix,
    } = setting;
    if (setting.problem) throw new SyntaxError(setting.problem);
    if (!url) throw new SyntaxError(`issue_server_link${suffix} is missing`);
    if (!WEB_ADDRESS.test(url.replace(/\\(?=[1-9g])/g, '')))
      throw new SyntaxError(`issue_server_link${suffix} must start with http://, https:// or /`);
    if (sub === undefined && prefix === undefined)
      throw new SyntaxError(`issue_sub${suffix} is missing; leave it empty to keep the matched text`);

    const translation = translatePattern(pattern, 'native');
    const { source, ignoresCase, groupCount } = translation;
    const native = new RegExp(source, 'u').source;
    const linear = translatePattern(pattern, 'linear').source;
    this.search = { key: `issue_pat${suffix}`, native, linear, ignoresCase, groupCount };

    const parsed = (stem: string, text: string, fallback: Template): Template => {
      const template = parseTemplate(text, translation);
      if (!template)
        this.warnings.push({ key: stem + suffix, problem: 'it has a bad escape, or names no group' });
      return template ?? fallback;
    };
    const id = Array.from({ length: groupCount }, (_, at) => at + 1);
    this.#isOlderForm = sub === undefined;
    if (this.#isOlderForm) {
      this.#url = url.split('{id}').flatMap((piece, at) => (at === 0 ? [piece] : [...id, piece]));
      this.#text = [prefix!, ...id];
    } else {
      this.#url = parsed('issue_server_link', url, [url]);
      this.#text = sub ? parsed('issue_sub', sub, [0]) : [0];
    }
  }

  /** Undefined if the groups would make the link lead somewhere unsafe. */
  link(start: number, groups: string[], repoName: string): Link | undefined {
    const names = repoName.split('/').map(encodeURIComponent);
    const withRepo = (text: string): string =>
      text.replace(/\{repo(_name)?\}/g, (_, isLast) => (isLast ? names.at(-1)! : names.join('/')));
    const url = this.#url
      .map((part) => (typeof part === 'string' ? withRepo(part) : inAddress(groups[part]!)))
      .join('');
    if (!WEB_ADDRESS.test(url)) return undefined;
    const whole = groups[0]!;
    const text = this.#text.map((part) => (typeof part === 'string' ? part : groups[part])).join('') || whole;
    // The older patterns match the space before a reference, which is not to vanish.
    const space = this.#isOlderForm && /^\s./s.test(whole) ? 1 : 0;
    return { start: start + space, end: start + whole.length, text, url };
  }
}
