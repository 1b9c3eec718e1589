import type { Browser, BrowserContext } from 'playwright-core';
import { launchChromium } from '../../test/support/chromium.ts';
import { MEMBER, populate } from '../inputs/population.ts';
import { median, secondsOf } from '../measure/timing.ts';
import { formatSeconds, targetRow } from '../report.ts';
import { type Context, scaled, type Scenario } from './scenario.ts';
import { faliroFor } from './sides.ts';

const SMALL = 100;
const LARGE = 10_000;
/** The small site fills a page of this size, so both sites draw as many rows and groups. */
const PAGE_SIZE = 20;
const MOST_SCRIPT_BYTES = 150_000;
/** "As fast", allowing for the scatter of page loads. */
const MOST_GROWTH = 1.2;

/** Playwright's own waits poll too coarsely, or need `eval`, which the page forbids. */
const UNTIL_DRAWN = `new Promise(function check(resolve, reject) {
  const drawn = ['tbody tr:nth-child(${PAGE_SIZE})', '.group-cards', '.avatar'];
  if (drawn.every((selector) => document.querySelector(selector))) resolve();
  else if (performance.now() > 60000) reject(new Error('the home page was not drawn'));
  else setTimeout(check, 5, resolve, reject);
})`;

interface Site {
  url: string;
  /** Signed in as an ordinary user, whose lists are filtered by permissions. */
  profile: BrowserContext;
}

async function startSite(context: Context, browser: Browser, name: string, size: number): Promise<Site> {
  const faliro = await faliroFor(context, name);
  const url = new URL((await faliro.createTarget('git')).url).origin;
  await populate(faliro, size);
  for (let index = 0; index < PAGE_SIZE; index++) await faliro.createTarget('git');
  await faliro.rpc('site.updateSettings', { values: { dashboard_items: String(PAGE_SIZE) } });
  const profile = await browser.newContext();
  const data = { jsonrpc: '2.0', id: 1, method: 'session.signIn', params: MEMBER };
  await profile.request.post(`${url}/_admin/rpc`, { data });
  return { url, profile };
}

/** From the request for the home page until its rows and groups are drawn, and the script sent for it. */
async function openHome({ url, profile }: Site): Promise<{ seconds: number; scriptBytes: number }> {
  const page = await profile.newPage();
  const seconds = await secondsOf(async () => {
    await page.goto(url, { waitUntil: 'commit' });
    await page.evaluate(UNTIL_DRAWN);
  });
  const scriptBytes = await page.evaluate<number>(`performance.getEntriesByType('resource')
    .filter(({ name }) => name.endsWith('.js'))
    .reduce((sum, { encodedBodySize }) => sum + encodedBodySize, 0)`);
  await page.close();
  return { seconds, scriptBytes };
}

export const homePage: Scenario = {
  name: 'ui',
  onRequest: true,
  async run(context) {
    const browser = await launchChromium();
    context.defer(() => browser.close());
    const size = Math.max(SMALL, scaled(LARGE, context));
    const small = await startSite(context, browser, 'small', SMALL);
    const large = await startSite(context, browser, 'large', size);

    // The first visits fill the caches. The sites then take turns, to meet the same state of the machine.
    const { scriptBytes } = await openHome(small);
    await openHome(large);
    const seconds = { small: [] as number[], large: [] as number[] };
    for (let round = 0; round < 5 * context.runs; round++) {
      seconds.small.push((await openHome(small)).seconds);
      seconds.large.push((await openHome(large)).seconds);
    }

    const [before, after] = [median(seconds.small), median(seconds.large)];
    const rows = [
      targetRow(
        'Compressed script of the first page',
        `under ${MOST_SCRIPT_BYTES / 1000} KB`,
        `${Math.ceil(scriptBytes / 1000)} KB`,
        scriptBytes < MOST_SCRIPT_BYTES,
      ),
      targetRow(
        `Home page with ${size} repositories against ${SMALL}`,
        `grows at most ${MOST_GROWTH}x`,
        `${formatSeconds(after)} against ${formatSeconds(before)}`,
        after / before <= MOST_GROWTH,
      ),
    ];
    return { rows, samples: { scriptBytes, seconds } };
  },
};
