/** How a cluster treats a file of a repository. */
export type FileKind =
  /** Its name stands for its content. */
  | 'fixed'
  /** It mostly grows at its end. */
  | 'appended'
  | 'replaced'
  /** Each node keeps its own, such as a cache. */
  | 'local'
  /** A lock, a journal or a draft. A follower must have none. */
  | 'transient';

/** What a cluster must know of one system's folders. Paths start at the repository's, with a character for each byte. */
export interface FileLayout {
  /** The folder with all that is copied, and so without a working copy. It may be empty. */
  rootOf(path: string): Promise<string>;
  /** Also of a folder, if all in it is local or transient. */
  kindOf(file: string): FileKind;
  /** A folder that is too large to look through for each push. Outside these lie the refs and the settings. */
  isBulk(folder: string): boolean;
  /** Files are put in place in rising order, and removed in falling order, so that no reader misses anything. */
  orderOf(file: string): number;
  /** Why a copy of the folder would not be whole, if so. */
  gapIn(path: string): Promise<string | undefined>;
  /** For a system with readers that need a lock to keep writers out. */
  whileLocked?(path: string, work: () => Promise<void>, signal: AbortSignal): Promise<void>;
}
