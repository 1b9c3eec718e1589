import type { Command } from 'commander';
import type { ClientOptions } from './client.ts';
import { clientCommand } from './client-command.ts';
import { type DataOptions, withDataOptions } from './options.ts';

export function addClusterCommands(program: Command): void {
  const cluster = program.command('cluster').description('run one site on several machines');
  withDataOptions(cluster.command('init'))
    .description("make a stopped server's data folder the first node of a cluster")
    .action(async (options: DataOptions) => (await import('./cluster-init.ts')).initCluster(options));
  clientCommand(cluster, 'status')
    .description('list the nodes, their roles and how far they are behind')
    .option('--json', 'print what cluster.status returns')
    .action(async (options: ClientOptions & { json?: boolean }) =>
      (await import('./cluster-status.ts')).showStatus(options),
    );
  clientCommand(cluster, 'hand-over')
    .description('make another node the leader, without dropping a request')
    .argument('[address]', 'its cluster_address (default: the node that is least behind)')
    .action(async (to: string | undefined, options: ClientOptions) =>
      (await import('./cluster-status.ts')).handOver(to, options),
    );
  withDataOptions(cluster.command('leave'))
    .description("make a stopped node's data folder a server of its own again")
    .option('--force', 'take the folder as it is, without asking the cluster for what it lacks')
    .action(async (options: DataOptions & { force?: boolean }) =>
      (await import('./cluster-leave.ts')).leaveCluster(options),
    );
}
