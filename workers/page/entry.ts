import type { PageTasks } from './tasks.ts';

type Task<Name extends keyof PageTasks> = (
  input: PageTasks[Name]['input'],
) => Promise<PageTasks[Name]['output']>;

// A thread loads only the libraries of the tasks that reach it.
export const highlight: Task<'highlight'> = async (input) =>
  (await import('../text/highlight.ts')).highlightFile(input);

export const render: Task<'render'> = async (input) => (await import('../text/render.ts')).render(input);

export const renderComments: Task<'renderComments'> = async (input) =>
  (await import('../text/comments.ts')).renderComments(input);

export const compare: Task<'compare'> = async (input) => (await import('../diff/compare.ts')).compare(input);

export const search: Task<'search'> = async (input) => (await import('../text/search.ts')).searchTexts(input);
