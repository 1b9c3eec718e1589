import { Command } from 'commander';
import { version } from '../system/version.ts';
import { addDoctorCommands } from './commands/doctor.ts';
import { addPushCommand } from './commands/push.ts';
import { addSearchCommands } from './commands/search.ts';
import { addServerCommands } from './commands/server.ts';
import { addSetupCommands } from './commands/setup.ts';
import { addUpkeepCommands } from './commands/upkeep.ts';
import { addWorkerCommands } from './commands/worker.ts';

/** Each command loads its own code when it runs, so that a quick call does not pay for the whole daemon. */
export function buildProgram(name: string): Command {
  const program = new Command(name)
    .description('A Git and Mercurial server for very large pushes.')
    .version(version);
  addServerCommands(program);
  addPushCommand(program);
  addSetupCommands(program);
  addSearchCommands(program);
  addDoctorCommands(program);
  addUpkeepCommands(program);
  addWorkerCommands(program);
  return program;
}
