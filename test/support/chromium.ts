import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

/** The shell is the same engine without the browser's own windows, and takes a third less time. */
const PROGRAMS = ['chromium-headless-shell', 'chromium'];

/** Starts the Chromium that is on the PATH; the caller closes it. */
export function launchChromium() {
  const folders = process.env['PATH']!.split(delimiter);
  const candidates = PROGRAMS.flatMap((program) => folders.map((folder) => join(folder, program)));
  const executablePath = candidates.find((path) => existsSync(path));
  if (!executablePath) throw new Error('chromium is not on the PATH');
  return chromium.launch({ executablePath, args: ['--no-proxy-server'] });
}
