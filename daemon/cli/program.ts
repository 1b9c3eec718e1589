import { Command } from 'commander';
import { version } from '../base/system/version.ts';
import { addClusterCommands } from './cluster-commands.ts';
import { addDoctorCommands } from './doctor-commands.ts';
import { addPushCommand } from './push-commands.ts';
import { addSearchCommands } from './search-commands.ts';
import { addServerCommands } from './server-commands.ts';
import { addSetupCommands } from './setup-commands.ts';
import { addUpkeepCommands } from './upkeep-commands.ts';
import { addWorkerCommands } from './worker-commands.ts';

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
  addClusterCommands(program);
  return program;
}
