import { type Language, languages } from '../../../../schemas/languages.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';

/** Takes `de`, `de-AT` or `de_DE`. */
const known = (tag: string): Language | undefined =>
  languages.find((language) => language === tag.trim().toLowerCase().split(/[-_]/)[0]);

/** Takes an `Accept-Language` header; see RFC 9110, section 12.5.4. */
export function chooseLanguage(
  settings: Pick<Settings, 'i18n.enabled' | 'i18n.lang'>,
  accepted = '',
): Language {
  let best = { language: known(settings['i18n.lang']) ?? 'en', weight: 0 };
  for (const wish of settings['i18n.enabled'] ? accepted.split(',') : []) {
    const [tag = '', weight = '1'] = wish.split(/;\s*q=/i);
    const language = known(tag);
    if (language && Number(weight) > best.weight) best = { language, weight: Number(weight) };
  }
  return best.language;
}
