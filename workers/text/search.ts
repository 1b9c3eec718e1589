import { within } from './deadline.ts';
import type { Findings, Found, TextTasks, Search } from './tasks.ts';

const SEARCH_MS = 200;
const MOST_MATCHES = 1000;
/** So many overruns within the window pause a pattern. */
const MOST_OVERRUNS = 4;
const WINDOW_MS = 60_000;
const PAUSE_MS = 10 * 60_000;

type Match = Omit<Found, 'search'>;
type Engine = (text: string) => Iterable<Match>;

interface State {
  engine: Engine;
  /** When it ran out of time. */
  overruns: number[];
  pausedUntil: number;
}

/** By search key. One thread runs all searches, so this has every overrun of each. */
const states = new Map<string, State>();

const groupNames = ({ groupCount }: Search): string[] =>
  Array.from({ length: groupCount }, (_, at) => `g${at + 1}`);

/** Exact and quick, but it backtracks. */
function nativeEngine(search: Search): Engine {
  const pattern = new RegExp(search.native, search.ignoresCase ? 'giu' : 'gu');
  const names = groupNames(search);
  return function* (text) {
    for (const { index, 0: whole, groups } of text.matchAll(pattern))
      yield { start: index, groups: [whole, ...names.map((name) => groups?.[name] ?? '')] };
  };
}

/** Never backtracks. Undefined if the pattern needs what RE2 lacks, such as lookahead. */
async function linearEngine(search: Search): Promise<Engine | undefined> {
  const { RE2JS } = await import('re2js');
  const flags =
    (/\(\?<[=!]/.test(search.linear) ? RE2JS.LOOKBEHINDS : 0) |
    (search.ignoresCase ? RE2JS.CASE_INSENSITIVE : 0);
  const names = groupNames(search);
  try {
    const pattern = RE2JS.compile(search.linear, flags);
    return function* (text) {
      for (const matcher = pattern.matcher(text); matcher.find();)
        yield { start: matcher.start(), groups: [0, ...names].map((name) => matcher.group(name) ?? '') };
    };
  } catch {
    return undefined;
  }
}

function firstMatches(engine: Engine, text: string): Match[] {
  const matches: Match[] = [];
  for (const match of engine(text)) if (match.groups[0] !== '' && matches.push(match) === MOST_MATCHES) break;
  return matches;
}

/** Stops short if the search is paused. A text on which it overruns twice counts as having no match. */
async function run(search: Search, state: State, texts: string[]): Promise<Match[][]> {
  const matches: Match[][] = [];
  let stuckAt = -1;
  while (matches.length < texts.length && state.pausedUntil < performance.now()) {
    within(SEARCH_MS, () => {
      for (const text of texts.slice(matches.length)) matches.push(firstMatches(state.engine, text));
    });
    if (matches.length === texts.length) break;
    if (stuckAt === matches.length) matches.push([]);
    else stuckAt = matches.length;
    const now = performance.now();
    state.overruns = [...state.overruns.filter((time) => time > now - WINDOW_MS), now];
    if (state.overruns.length >= MOST_OVERRUNS) state.pausedUntil = now + PAUSE_MS;
    // Built anew each time, since the deadline may have left its tables half written.
    state.engine = (await linearEngine(search)) ?? nativeEngine(search);
  }
  return matches;
}

export async function searchTexts({ searches, texts }: TextTasks['search']['input']): Promise<Findings> {
  const findings: Findings = { found: texts.map(() => []), isComplete: true, paused: [] };
  for (const [index, search] of searches.entries()) {
    const state = states.get(search.key) ?? { engine: nativeEngine(search), overruns: [], pausedUntil: 0 };
    states.set(search.key, state);
    const { pausedUntil } = state;
    const matches = await run(search, state, texts);
    for (const [at, some] of matches.entries())
      findings.found[at]!.push(...some.map((match) => ({ ...match, search: index })));
    if (matches.length < texts.length) findings.isComplete = false;
    if (state.pausedUntil !== pausedUntil) findings.paused.push(search.key);
  }
  return findings;
}
