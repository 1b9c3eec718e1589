import { configureLocalization, type LocaleModule } from '@lit/localize';
import catalogues from 'catalogues';
import { languages } from '../../schemas/languages.ts';

const [sourceLocale, ...targetLocales] = languages;

/** The server chooses the language, and writes it into `<html lang>`. */
const { lang } = document.documentElement;

export const isTranslated = lang !== sourceLocale;

const loadLocale = (locale: string): Promise<LocaleModule> => catalogues[locale]!();
const { setLocale } = configureLocalization({ sourceLocale, targetLocales, loadLocale });

/** Without its catalogue, a page is still of use in English. */
export const loadLanguage = (): Promise<void> => setLocale(lang).catch(() => {});
