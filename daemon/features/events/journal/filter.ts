// Kallithea's filter syntax, such as `repository:team/* AND date:[20240101 TO 20240131] OR username:alice`.
import { AppError } from '../../../../schemas/errors.ts';
import type { JournalEntry } from '../../../../schemas/events/index.ts';
import { foldName } from '../../../../schemas/paths.ts';
import { matchesPattern } from '../../changing/policy/pattern.ts';
import { actionNamesOf } from './old-actions.ts';

export type EntryTest = (entry: JournalEntry) => boolean;

/** A repository's present name, so that a filter also finds what happened before a rename. */
type NameOfRepo = (id: number) => string | undefined;

type DateFields = [year: number, month: number, day: number, hour: number, minute: number, second: number];

const LONGEST_FILTER = 1000;
const TERM = /\s*(?:([a-z]+):)?(?:"([^"]*)"|(\[[^\]]*\])|([^\s"[\]()]+))(?=\s|$)/giy;
const DATE = /^(\d{4})(\d\d)?(\d\d)?(\d\d)?(\d\d)?(\d\d)?$/;

const badFilter = (why: string): AppError =>
  new AppError('invalid_input', `filter: ${why}`, { field: 'filter' });

/** A `*` stands for any text. */
function matcher(pattern: string): (value: string | null | undefined) => boolean {
  const folded = foldName(pattern);
  return (value) => typeof value === 'string' && matchesPattern(folded, foldName(value));
}

/** The start and the end of the year, month, day, hour, minute or second, in the server's time zone. */
function spanOf(text: string): [start: number, end: number] {
  const parts = (DATE.exec(text.replace(/[-:T]/g, '')) ?? []).slice(1).filter(Boolean).map(Number);
  const fields = ([
    year = NaN,
    month = 1,
    day = 1,
    hour = 0,
    minute = 0,
    second = 0,
  ]: number[]): DateFields => [year, month - 1, day, hour, minute, second];
  const [, month, day, hour, minute, second] = fields(parts);
  const calendar = new Date(Date.UTC(...fields(parts)));
  if (
    calendar.getUTCMonth() !== month ||
    calendar.getUTCDate() !== day ||
    hour > 23 ||
    minute > 59 ||
    second > 59
  )
    throw badFilter(`\`${text}\` is no date; write it as 20240131 or 20240131235900`);
  const following = parts.with(-1, parts.at(-1)! + 1);
  return [new Date(...fields(parts)).getTime(), new Date(...fields(following)).getTime()];
}

function dateTest(value: string): EntryTest {
  const range = /^\[(.*)TO(.*)\]$/i.exec(value.replace(/\s/g, ''));
  const [from, to] = range ? [range[1], range[2]] : [value, value];
  const start = range && !from ? -Infinity : spanOf(from!)[0];
  const end = range && !to ? Infinity : spanOf(to!)[1];
  return ({ time }) => time >= start && time < end;
}

function termTest(field: string, value: string, nameOfRepo: NameOfRepo): EntryTest {
  const matches = matcher(value);
  switch (field.toLowerCase()) {
    case 'repository':
      return ({ subject }) =>
        subject.kind === 'repo' && (matches(subject.name) || matches(nameOfRepo(subject.id)));
    case 'username':
      return ({ actor }) => matches(actor?.username);
    case 'action':
      return (entry) => actionNamesOf(entry).some(matches);
    case 'ip':
      return ({ address }) => matches(address);
    case 'date':
      return dateTest(value);
    default:
      throw badFilter(`there is no field \`${field}\`; there are repository, username, action, ip and date`);
  }
}

/**
 * `AND`, which may be left out, binds closer than `OR`. Hide an entry's secret fields first, or `ip:`
 * would reveal them.
 */
export function parseFilter(filter: string, nameOfRepo: NameOfRepo): EntryTest {
  if (filter.length > LONGEST_FILTER) throw badFilter(`is over ${LONGEST_FILTER} characters`);
  const text = filter.trim();
  const choices: EntryTest[][] = [[]];
  let [end, expectsTerm] = [0, true];
  for (const [whole, field, quoted, range, word] of text.matchAll(TERM)) {
    end += whole.length;
    const isOperator = field === undefined && (word === 'AND' || word === 'OR');
    if (isOperator && expectsTerm) throw badFilter(`${word} needs a term on each side`);
    if (field === undefined && word === 'NOT') throw badFilter('NOT is not supported');
    if (field === undefined && word?.endsWith(':'))
      throw badFilter(`a value must follow \`${word}\` at once`);
    expectsTerm = isOperator;
    if (!isOperator)
      choices.at(-1)!.push(termTest(field ?? 'repository', quoted ?? range ?? word!, nameOfRepo));
    else if (word === 'OR') choices.push([]);
  }
  if (end < text.length)
    throw badFilter(
      `cannot read \`${text.slice(end).trim()}\`; close each quote and bracket, and use no parentheses`,
    );
  if (expectsTerm && text) throw badFilter('a term must follow AND and OR');
  return (entry) => choices.some((terms) => terms.every((test) => test(entry)));
}
