import type { PageTasks } from './tasks.ts';

/** Its output is JSON, which the daemon can read in slices. A structured clone would be rebuilt in one go. */
type Task<Name extends keyof PageTasks> = (input: PageTasks[Name]['input']) => Promise<Uint8Array>;

const asJson = <Name extends keyof PageTasks>(output: PageTasks[Name]['output']): Uint8Array =>
  new TextEncoder().encode(JSON.stringify(output));

// A thread loads only the libraries of the tasks that reach it.
export const highlight: Task<'highlight'> = async (input) =>
  asJson<'highlight'>((await import('../text/highlight.ts')).highlightFile(input));

export const render: Task<'render'> = async (input) =>
  asJson<'render'>(await (await import('../text/render.ts')).render(input));

export const renderComments: Task<'renderComments'> = async (input) =>
  asJson<'renderComments'>(await (await import('../text/comments.ts')).renderComments(input));

export const compare: Task<'compare'> = async (input) =>
  asJson<'compare'>((await import('../diff/compare.ts')).compare(input));

export const search: Task<'search'> = async (input) =>
  asJson<'search'>(await (await import('../text/search.ts')).searchTexts(input));
