import { apiPage } from './api-page.ts';
import { settingsPage } from './settings-page.ts';

/** Each generated page, and what it should hold. */
export function generatedPages(): [file: URL, text: string][] {
  return [
    [new URL('../developing/api.md', import.meta.url), `${apiPage()}\n`],
    [new URL('../administering/settings.md', import.meta.url), `${settingsPage()}\n`],
  ];
}
