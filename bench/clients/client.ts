/** A repository on a server, reachable both ways because the server is on this machine. */
export interface Target {
  url: string;
  path: string;
}

/** What the benchmark does with a stock client. Each method throws if its command fails. */
export interface Client {
  type: 'git' | 'hg';
  push(source: string, url: string): Promise<void>;
  clone(url: string, folder: string): Promise<void>;
  /** Gives an empty target all of the source but its last commit. */
  seed(source: string, target: Target): Promise<void>;
  /** Equal for two repositories that hold the same history; it throws if a part of that is missing. */
  summarize(repository: string): Promise<string>;
  /** Re-hashes everything. */
  verify(repository: string): Promise<void>;
}

export async function assertSameHistory(client: Client, expected: string, repository: string): Promise<void> {
  const actual = await client.summarize(repository);
  if (actual !== expected)
    throw new Error(`${repository} differs from the source.\nExpected:\n${expected}\nFound:\n${actual}`);
}
