import type { RichText, Token } from '../../schemas/browse.ts';
import type { Core } from '../core.ts';

/** Content that is read only if the result is not cached under its id. */
export interface Content {
  id: string;
  /** Decoded; its ending picks the language or the markup. */
  name: string;
  load(): Promise<Uint8Array>;
}

/** Highlights, renders and links in workers, each task under a deadline. */
export interface TextService {
  /** Undefined for binary content. Past the deadline, the lines come plain. */
  highlight(
    content: Content,
  ): Promise<{ lines: Token[][]; language: string | null; encoding: string } | undefined>;
  /** Sanitised HTML; undefined if the name is of no markup. */
  render(content: Content): Promise<string | undefined>;
  /** Finds URLs, hashes, mentions and issue-tracker references in each text. */
  link(texts: string[], repoName: string): Promise<RichText[]>;
  close(): Promise<void>;
}

export function openText(_core: Core): TextService {
  return {
    highlight: () => Promise.resolve(undefined),
    render: () => Promise.resolve(undefined),
    link: (texts) => Promise.resolve(texts.map((text) => [{ text }])),
    close: () => Promise.resolve(),
  };
}
