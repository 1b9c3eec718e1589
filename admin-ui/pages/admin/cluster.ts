import { msg, str } from '@lit/localize';
import { html, nothing } from 'lit';
import { Network } from 'lucide';
import type { ClusterNode, ClusterStatus } from '../../../schemas/methods/cluster.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { actionButton } from '../../parts/buttons.ts';
import { formatCount } from '../../parts/format.ts';
import { badge, type Page, page, type Tone } from '../../parts/layout.ts';
import { emptyState, notice } from '../../parts/states.ts';
import { actionsColumn, type Column, table } from '../../parts/table.ts';
import { view } from '../../parts/view.ts';

const POLL_MS = 2000;

const states = (): Record<ClusterNode['state'], [string, Tone]> => ({
  ready: [msg('Ready'), 'good'],
  joining: [msg('Fetching files'), 'info'],
  stopping: [msg('Stopping'), 'warn'],
  diverged: [msg('Differs from the log'), 'bad'],
  down: [msg('Not reporting'), 'bad'],
});

const roleOf = ({ role }: ClusterNode): unknown =>
  ({ leader: badge(msg('Leader'), 'info'), follower: msg('Follower'), down: '–' })[role];

const columns = (): Column<ClusterNode>[] => [
  {
    label: msg('Node'),
    kind: 'main',
    cell: ({ address, version, programs }) =>
      html`<code>${address}</code>
        <p class="hint">Faliro ${version}, ${programs}</p>`,
  },
  { label: msg('Role'), kind: 'tight', cell: roleOf },
  { label: msg('State'), kind: 'tight', cell: ({ state }) => badge(...states()[state]) },
  {
    label: msg('Entries behind'),
    kind: 'number',
    cell: ({ state, behind }) => (state === 'joining' ? '–' : formatCount(behind)),
  },
  actionsColumn(({ address, role, state }) =>
    role === 'follower' && state === 'ready'
      ? actionButton(
          { label: msg('Make leader'), name: msg(str`Make leader: ${address}`) },
          () => call('cluster.handOver', { to: address }),
          msg('The leader has handed over'),
        )
      : nothing,
  ),
];

function content({ leader, nodes, answeredBy }: ClusterStatus): unknown {
  if (answeredBy === null)
    return emptyState({
      icon: Network,
      title: msg('This server is on its own'),
      text: msg(
        'With PostgreSQL and an object store, several machines can serve one site. The manual says how.',
      ),
    });
  return html`<div class="stack">
    ${leader === null ? notice('warn', msg('No node leads at the moment, so changes have to wait.')) : nothing}
    ${table(columns(), nodes)}
  </div>`;
}

export const clusterPage = (): Page =>
  page(
    msg('Cluster'),
    { text: msg('Every node answers reads. The leader makes all changes.') },
    view({ ...source('cluster.status', {}), pollMs: () => POLL_MS }, content),
  );
