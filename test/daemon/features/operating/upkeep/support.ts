import { faliro } from '../../../../support/daemon.ts';
import { attempt } from '../../../../support/run.ts';

export const command = (...args: string[]) => attempt(process.execPath, [faliro, ...args]);
