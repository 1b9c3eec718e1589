import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Argument, Command, InvalidArgumentError } from 'commander';
import { drawChart } from './chart.ts';
import { describeMachine, markdownTables } from './report.ts';
import { apiCalls } from './scenarios/api-calls.ts';
import { browsing } from './scenarios/browse.ts';
import { clusterPushes } from './scenarios/cluster-pushes.ts';
import { clusterWork } from './scenarios/cluster.ts';
import { crowd } from './scenarios/crowd.ts';
import { everydayWork } from './scenarios/everyday.ts';
import { fileTransfers } from './scenarios/files.ts';
import { growth } from './scenarios/growth.ts';
import { hugePushes } from './scenarios/huge.ts';
import { levelling } from './scenarios/levelling.ts';
import { otherWork } from './scenarios/other-work.ts';
import { parsers } from './scenarios/parsers.ts';
import { generatedPushes, namedRepoPush } from './scenarios/pushes.ts';
import { manyRecords } from './scenarios/scale.ts';
import type { Outcome, Scenario, Settings } from './scenarios/scenario.ts';
import { searching } from './scenarios/search.ts';
import { steadyWork } from './scenarios/steady.ts';
import { homePage } from './scenarios/ui.ts';

const scenarios: Scenario[] = [
  namedRepoPush,
  ...generatedPushes,
  ...everydayWork,
  ...otherWork,
  ...fileTransfers,
  apiCalls,
  growth,
  ...hugePushes,
  crowd,
  levelling,
  ...steadyWork,
  manyRecords,
  homePage,
  ...browsing,
  searching,
  parsers,
  ...clusterPushes,
  ...clusterWork,
];

function numberThat(expected: string, accepts: (value: number) => boolean): (text: string) => number {
  return (text) => {
    if (!accepts(Number(text))) throw new InvalidArgumentError(`Expected ${expected}.`);
    return Number(text);
  };
}

const positive = numberThat('a number above 0', (value) => Number.isFinite(value) && value > 0);
const countFrom = (least: number) =>
  numberThat(`a whole number from ${least}`, (value) => Number.isInteger(value) && value >= least);
/** npm runs scripts in the project's folder, and names the caller's in INIT_CWD. */
const path = (text: string) => resolve(process.env.INIT_CWD ?? '.', text);

function addSetting(text: string, earlier: Record<string, string>): Record<string, string> {
  const [, key, value] = /^(\w+)=(.*)$/.exec(text) ?? [];
  if (key === undefined) throw new InvalidArgumentError('Expected key=value.');
  return { ...earlier, [key]: value! };
}

const command = new Command('npm run bench --')
  .description(
    'Times whole client commands against Faliro, stock servers and Gitea; see docs/administering/performance.md.',
  )
  .addArgument(
    new Argument(
      '[scenario...]',
      'by default those that have a peer, and parsers; repo only with --repo',
    ).choices(scenarios.map(({ name }) => name)),
  )
  .option('--repo <path>', 'a git or hg repository to push; it is only read', path)
  .option('--ref <ref>', 'what to push from --repo (default: HEAD for git, everything for hg)')
  .option('--scale <factor>', 'multiplies the size of generated inputs', positive, 1)
  .option('--runs <count>', 'timed pushes to each server', countFrom(1), 3)
  .option('--slow-runs <count>', 'pushes of each history at 100 Mbit/s', countFrom(0), 1)
  .option('--set <key=value>', 'changes a setting of Faliro, such as http_engine=node', addSetting, {})
  .option('--cache <folder>', 'keeps generated inputs', path, join(tmpdir(), 'faliro-bench-inputs'))
  .option('--json <file>', 'also write every measurement there', path)
  .option('--chart <file>', 'also draw the pushes there, as SVG', path)
  .parse();

const settings = command.opts<Settings & { json?: string; chart?: string }>();

function chosenScenarios(names: string[]): Scenario[] {
  if (names.length > 0) return scenarios.filter(({ name }) => names.includes(name));
  return scenarios.filter((scenario) => !scenario.onRequest || (scenario === namedRepoPush && settings.repo));
}

const remove = (folder: string) => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });

async function runScenario(scenario: Scenario, scratch: string): Promise<Outcome> {
  const cleanups: (() => unknown)[] = [];
  mkdirSync(scratch);
  try {
    return await scenario.run({ ...settings, scratch, defer: (cleanup) => cleanups.push(cleanup) });
  } finally {
    for (const cleanup of cleanups.toReversed()) await cleanup();
    remove(scratch);
  }
}

const scratchRoot = mkdtempSync(join(tmpdir(), 'faliro-bench-'));
process.on('exit', () => remove(scratchRoot));
// A signal would skip the exit handlers, which stop the servers and free gigabytes of disk.
for (const signal of ['SIGINT', 'SIGTERM'] as const)
  process.on(signal, () => process.exit(128 + constants.signals[signal]));

const outcomes: Record<string, Outcome> = {};
const failures: string[] = [];
for (const scenario of chosenScenarios(command.args)) {
  try {
    outcomes[scenario.name] = await runScenario(scenario, join(scratchRoot, scenario.name));
  } catch (error) {
    console.error(`${scenario.name} failed:`, error);
    failures.push(scenario.name);
    process.exitCode = 1;
  }
}

const machine = await describeMachine();
const { set, scale, runs, slowRuns, json, chart } = settings;
console.log(`- Hardware: ${machine.hardware}`);
console.log(`- Versions: ${machine.versions}`);
const changed = Object.entries(set).map(([key, value]) => ` --set ${key}=${value}`);
console.log(`- Options: \`--scale ${scale} --runs ${runs} --slow-runs ${slowRuns}${changed.join('')}\``);
if (failures.length > 0) console.log(`- **Failed: ${failures.join(', ')}**`);
console.log(`\n${markdownTables(Object.values(outcomes).flatMap(({ rows }) => rows))}`);
if (json) writeFileSync(json, `${JSON.stringify({ ...machine, settings, outcomes, failures }, null, 2)}\n`);
if (chart)
  writeFileSync(chart, drawChart(Object.values(outcomes).flatMap(({ comparison }) => comparison ?? [])));
