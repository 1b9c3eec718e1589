import { msg } from '@lit/localize';
import type { TemplateResult } from 'lit';
import { httpCloneUrl, sshCloneUrl } from '../../../schemas/clone-urls.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { root } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { session } from '../../data/session.ts';
import { link } from '../layout.ts';
import { view } from '../view.ts';

type Named = Pick<Repo, 'id' | 'name'>;
type By = 'name' | 'id';

/** Takes the address that the browser sees, which is right behind any proxy. */
export const cloneUrl = (repo: Named, by: By = 'name', user = session().user?.username): string =>
  httpCloneUrl(session().site.cloneUrlTemplate, { root, repo, by, user });

/** For a user whose password does not work for git and hg. */
export const keyAdvice = (): TemplateResult =>
  link('_admin/my_account/api_keys', msg('Give an API key as the password.'));

/** Draws `content` with the SSH URL, which is undefined while SSH is off and for visitors, who have no key. */
export const withSshUrl = (repo: Repo, by: By, content: (url?: string) => unknown): TemplateResult =>
  view(source('site.getSsh', {}), ({ server }) =>
    content(
      server && session().user
        ? sshCloneUrl(server, repo.type, { root, repo, by, user: session().user?.username })
        : undefined,
    ),
  );
