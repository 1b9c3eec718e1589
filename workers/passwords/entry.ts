import { compareSync } from 'bcryptjs';

export interface BcryptTask {
  password: string;
  hash: string;
}

export default function checkBcrypt({ password, hash }: BcryptTask): boolean {
  return compareSync(password, hash);
}
