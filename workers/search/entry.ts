import type { SearchInput, SearchOutput, UpdateCall, UpdateReply } from './tasks.ts';

// A thread either searches or updates, and loads only what it needs for that.
export const search = async (input: SearchInput): Promise<SearchOutput> =>
  (await import('./search.ts')).search(input);

export const update = async (call: UpdateCall): Promise<UpdateReply> =>
  (await import('./update-tasks.ts')).runUpdateTask(call);
