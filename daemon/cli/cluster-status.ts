import { type ClusterStatus, getClusterStatus, handOverLead } from '../../schemas/methods/cluster.ts';
import { callMethod, type ClientOptions, withClient } from './client.ts';
import { printLine } from './terminal.ts';

function print({ leader, nodes, answeredBy }: ClusterStatus): void {
  if (answeredBy === null) return printLine('This server is not part of a cluster.');
  const rows = nodes.map(({ address, role, state, behind, version }) => [
    address,
    role,
    state,
    String(behind),
    version,
  ]);
  const table = [['ADDRESS', 'ROLE', 'STATE', 'BEHIND', 'VERSION'], ...rows];
  const widths = table[0]!.map((_, at) => Math.max(...table.map((row) => row[at]!.length)));
  for (const row of table)
    printLine(
      row
        .map((cell, at) => cell.padEnd(widths[at]!))
        .join('  ')
        .trimEnd(),
    );
  if (leader === null) printLine('No node leads at the moment.');
}

export async function showStatus({ json, ...options }: ClientOptions & { json?: boolean }): Promise<void> {
  const status = await withClient(options, (client) => callMethod(client, getClusterStatus, {}));
  if (json) process.stdout.write(`${JSON.stringify(status, undefined, 2)}\n`);
  else print(status);
}

export async function handOver(to: string | undefined, options: ClientOptions): Promise<void> {
  print(await withClient(options, (client) => callMethod(client, handOverLead, { to })));
}
