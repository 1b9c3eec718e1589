export interface BlobOptions {
  /** The file to create. */
  path: string;
  algorithm: 'sha1' | 'sha256';
}

export interface BlobSummary {
  digest: string;
  size: number;
}
