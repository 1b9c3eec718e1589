/** Without `expiresAt` a record lasts for ever. */
export const hasExpired = ({ expiresAt }: { expiresAt?: number | null | undefined }): boolean =>
  (expiresAt ?? Infinity) <= Date.now();
