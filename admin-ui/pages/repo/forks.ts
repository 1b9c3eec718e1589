import { msg, str } from '@lit/localize';
import { html } from 'lit';
import { GitFork } from 'lucide';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { joinPath, leafOf } from '../../../schemas/paths.ts';
import { signInHref } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { checkField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { type Page, section } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { redirect } from '../../parts/redirect.ts';
import { repoFrame } from '../../parts/repo/frame.ts';
import { publishingField } from '../../parts/repo/trait-fields.ts';
import { ownDescription } from '../home/description.ts';
import { repoChanges, repoColumns } from '../home/listing.ts';
import { followCreation } from '../home/new-repo.ts';
import { descriptionField, groupField, nameField, prepareGroup, privateField } from '../home/place-fields.ts';

export const forksPage = (repo: Repo): Page =>
  repoFrame(
    repo,
    'forks',
    msg('Forks'),
    pagedList<Repo>({
      source: (paging) => source('repo.listForks', { repo: repo.id, ...paging }, repoChanges),
      columns: repoColumns().map((column) => ({ ...column, sort: undefined })),
      empty: {
        icon: GitFork,
        title: msg('No forks yet'),
        text: msg('A fork is an independent copy that remembers where it came from.'),
      },
    }),
  );

export function newForkPage(repo: Repo): Page {
  const { user, site } = session();
  if (!user) return redirect(signInHref());
  const fields = {
    group: groupField(''),
    name: nameField(`${leafOf(repo.name)}-${user.username}`),
    description: descriptionField(ownDescription(repo)),
    private: privateField(repo.closed || site.newRepo.private),
    copyPermissions: checkField({ label: msg("Start with the origin's permissions") }),
    // Work in a fork is amended until it is merged.
    publishing: repo.type === 'hg' ? publishingField({ ...repo, publishing: false }) : undefined,
  };
  const fork = form({
    fields,
    action: msg('Create fork'),
    async submit({ group, ...rest }, ask) {
      // A fork can copy only its origin's grants.
      if ((await prepareGroup(ask, group)).mustCopy) rest.private = true;
      const name = joinPath(group, rest.name);
      followCreation(
        await call('repo.fork', { ...rest, repo: repo.id, name, enforceFileLocks: true, wait: false }),
        name,
      );
    },
  });
  return repoFrame(
    repo,
    'forks',
    msg('Fork'),
    html`<div class="narrow">${section({ title: msg(str`Fork ${repo.name}`) }, fork)}</div>`,
  );
}
