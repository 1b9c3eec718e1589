import type { BackendParts } from '../../vcs/backend.ts';
import type { HistoryReader } from '../../vcs/history.ts';

export function openGitHistory(_parts: BackendParts): HistoryReader {
  const unbuilt = (): never => {
    throw new Error('not built');
  };
  return { open: unbuilt, openUnion: unbuilt, close: () => Promise.resolve() };
}
