import type { Token } from '../../schemas/browse.ts';

export interface Source {
  /** Without its folder. */
  name: string;
  bytes: Uint8Array;
}

export interface Highlighted {
  lines: Token[][];
  language: string | null;
  encoding: string;
}

export type Markup = 'markdown' | 'rst';

/** A pattern in the syntax of JavaScript and of RE2. Its groups are named `g1`, `g2` and so on. */
export interface Search {
  key: string;
  native: string;
  linear: string;
  ignoresCase: boolean;
  groupCount: number;
}

export interface Found {
  /** The index of the search. */
  search: number;
  start: number;
  /** The whole match, then each group; empty if it took no part. */
  groups: string[];
}

export interface Findings {
  /** For each text, in the order of the searches. */
  found: Found[][];
  /** False if a search is paused. */
  isComplete: boolean;
  /** The keys of the searches that this task had to pause. */
  paused: string[];
}

export interface TextTasks {
  search: { input: { searches: Search[]; texts: string[] }; output: Findings };
  highlight: { input: Source & { encodings: readonly string[] }; output: Highlighted };
  /** Null if the text cannot be rendered, or not in time. */
  render: { input: { markup: Markup; text: string }; output: string | null };
  /** For each comment, HTML and linkable text in turn; null as for `render`. */
  renderComments: { input: { markup: Markup; text: string }[]; output: (string[] | null)[] };
}
