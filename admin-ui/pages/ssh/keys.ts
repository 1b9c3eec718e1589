export const sshKeysSection = (_userId: number): unknown => '';
