export type Theme = 'system' | 'light' | 'dark';

const KEY = 'faliro.theme';
const { dataset } = document.documentElement;

export const currentTheme = (): string => dataset['theme'] ?? 'system';

/** Storage throws where the user has blocked it; the choice then lasts for this visit. */
export function chooseTheme(theme: Theme): void {
  dataset['theme'] = theme;
  try {
    localStorage.setItem(KEY, theme);
  } catch {}
}

export function restoreTheme(): void {
  try {
    dataset['theme'] = localStorage.getItem(KEY) ?? 'system';
  } catch {}
}
