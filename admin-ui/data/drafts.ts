// Text that was typed and not yet sent. The browser keeps it across pages and reloads, for each user apart.
import { session } from './session.ts';

/** Stands in where the browser refuses to store anything, or has no room left. */
const unsaved = new Map<string, string>();

addEventListener('beforeunload', (event) => {
  if ([...unsaved.values()].some(Boolean)) event.preventDefault();
});

function storage(): Storage | undefined {
  try {
    return localStorage;
  } catch {
    return undefined;
  }
}

export const draftKey = (name: string): string => `faliro.draft ${session().user?.id} ${name}`;

export const draftKeys = (): string[] => [...new Set([...Object.keys(storage() ?? {}), ...unsaved.keys()])];

export const readDraft = (key: string): string | undefined =>
  unsaved.get(key) ?? storage()?.getItem(key) ?? undefined;

export function writeDraft(key: string, text: string): void {
  try {
    localStorage.setItem(key, text);
    unsaved.delete(key);
  } catch {
    unsaved.set(key, text);
  }
}

export function dropDraft(key: string): void {
  unsaved.delete(key);
  storage()?.removeItem(key);
}
