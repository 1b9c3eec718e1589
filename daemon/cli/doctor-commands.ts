import { type Command, Option } from 'commander';
import type { DoctorOptions } from './doctor.ts';
import { withDataOptions } from './options.ts';

export function addDoctorCommands(program: Command): void {
  withDataOptions(program.command('doctor'))
    .description('check the installation, and the proxy in front of it')
    .option('--url <url>', 'also test the way to the server through this address')
    .addOption(
      new Option('--key <key>', "an administrator's API key, instead of the data folder").env(
        'FALIRO_API_KEY',
      ),
    )
    .addOption(
      new Option('--proxy-login <name:password>', 'for a proxy that signs users in').env(
        'FALIRO_PROXY_LOGIN',
      ),
    )
    .option('--json', 'print the findings as JSON')
    .action(async (options: DoctorOptions) => (await import('./doctor.ts')).doctor(options));
}
