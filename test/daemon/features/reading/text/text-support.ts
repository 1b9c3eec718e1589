import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { loadSettings } from '../../../../../daemon/base/config/load-settings.ts';
import { openText } from '../../../../../dist/daemon/features/reading/text/text-service.js';
import { atEnd, tempFolder } from '../../../../support/fixtures.ts';

/** The built text service, since workers cannot load TypeScript, set up from the lines of an ini file. */
export function startText(ini = '', env = {}) {
  const configFile = join(tempFolder(), 'faliro.ini');
  writeFileSync(configFile, `[app:main]\n${ini}\n`);
  const logged: any[] = [];
  const log = pino({}, { write: (line) => void logged.push(JSON.parse(line)) });
  const text = openText({ settings: loadSettings({ configFile, flags: {}, env }), log });
  atEnd(() => text.close());
  return { ...text, logged };
}

let lastId = 0;

export const content = (name: string, body: string | Buffer) => ({
  id: String(++lastId),
  name,
  load: async () => Buffer.from(body),
});
