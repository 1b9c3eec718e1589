import { msg } from '@lit/localize';
import { html, nothing } from 'lit';
import { Download } from 'lucide';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { href } from '../../data/location.ts';
import { button } from '../../parts/buttons.ts';
import { rawButton } from '../../parts/changesets/links.ts';
import { showDialog } from '../../parts/modal.ts';

export function archiveButton(repo: Repo, rev: string): unknown {
  const links = (subrepos?: string): unknown =>
    html`<div class="row">
      ${['zip', 'tar.gz', 'tar.bz2'].map((type) =>
        rawButton(
          { label: type, name: subrepos && `${type} ${msg('with subrepositories')}`, icon: Download },
          href(`${repo.name}/archive/${rev}.${type}`, { subrepos }),
        ),
      )}
    </div>`;
  const choose = (): void =>
    showDialog(msg('Download an archive'), () => [
      links(),
      html`<p>${msg('With the subrepositories that are on this server:')}</p>`,
      links('true'),
    ]);
  return repo.enableDownloads ? button({ label: msg('Archive'), icon: Download }, choose) : nothing;
}
