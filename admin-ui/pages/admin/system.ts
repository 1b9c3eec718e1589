import { msg, str } from '@lit/localize';
import { html } from 'lit';
import { source } from '../../data/query.ts';
import type { Result } from '../../data/rpc.ts';
import { ago, formatCount, formatSize } from '../../parts/format.ts';
import { badge, facts, type Page, page, section } from '../../parts/layout.ts';
import { kindNames, systemNames } from '../../parts/names.ts';
import { view } from '../../parts/view.ts';

type Info = Result<'site.getSystemInfo'>;

const disk = ({ setting, path, freeBytes, totalBytes }: Info['folders'][number]): [string, unknown] => [
  setting === 'data_dir' ? msg('Metadata') : msg('Repositories'),
  html`<code>${path}</code>
    <progress aria-label=${msg(str`Disk use at ${path}`)} value=${1 - freeBytes / totalBytes}></progress>
    <p class="hint">${msg(str`${formatSize(freeBytes)} free of ${formatSize(totalBytes)}`)}</p>`,
];

const content = (info: Info): unknown => [
  section(
    { title: msg('Server') },
    facts([
      [msg('Faliro'), info.version],
      ...info.backends.map(({ type, version, problem }): [string, unknown] => [
        systemNames()[type],
        version ?? html`${badge(msg('Off'), 'warn')} ${problem}`,
      ]),
      [msg('Node.js'), info.nodeVersion],
      [msg('Platform'), info.platform],
      [msg('Cores'), info.cores],
      [msg('Memory in use'), formatSize(info.memoryBytes)],
      [msg('Started'), ago(info.startedAt)],
    ]),
  ),
  section({ title: msg('Disks') }, facts(info.folders.map(disk))),
  section(
    { title: msg('Contents') },
    facts([
      [kindNames().repo, formatCount(info.counts.repos)],
      [kindNames().repoGroup, formatCount(info.counts.repoGroups)],
      [msg('Users'), formatCount(info.counts.users)],
      [kindNames().userGroup, formatCount(info.counts.userGroups)],
    ]),
  ),
];

export const systemPage = (): Page =>
  page(msg('System'), {}, view({ ...source('site.getSystemInfo', {}), pollMs: () => 10_000 }, content));
