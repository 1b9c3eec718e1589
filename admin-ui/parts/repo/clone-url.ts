import { msg } from '@lit/localize';
import type { TemplateResult } from 'lit';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { SshServer } from '../../../schemas/methods/ssh-keys.ts';
import { root } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { session } from '../../data/session.ts';
import { link } from '../layout.ts';
import { view } from '../view.ts';

type Named = Pick<Repo, 'id' | 'name'>;
type By = 'name' | 'id';

/** Takes the address that the browser sees, which is right behind any proxy. */
function fill(template: string, { id, name }: Named, by: By, more: [string, string][] = []): string {
  const { user } = session();
  const prefix = root.pathname.slice(0, -1);
  const values = new Map([
    ['scheme', root.protocol.slice(0, -1)],
    ['user', user?.username ?? ''],
    ['netloc', root.host + prefix],
    ['hostname', root.hostname],
    ['prefix', prefix],
    ['repo', by === 'id' ? `_${id}` : encodeURI(name)],
    ['repoid', String(id)],
    ...more,
  ]);
  return template
    .replace(/\{(\w+)\}/g, (whole, key: string) => values.get(key) ?? whole)
    .replace('://@', '://');
}

export const cloneUrl = (repo: Named, by: By = 'name', user?: string): string =>
  fill(
    session().site.cloneUrlTemplate || '{scheme}://{user}@{netloc}/{repo}',
    repo,
    by,
    user ? [['user', user]] : [],
  );

/** For a user whose password does not work for git and hg. */
export const keyAdvice = (): TemplateResult =>
  link('_admin/my_account/api_keys', msg('Give an API key as the password.'));

/** Faliro's own server takes any name before the `@`. */
function sshUrl({ cloneUrlTemplate, port, user }: SshServer, repo: Repo, by: By): string {
  const template = cloneUrlTemplate || 'ssh://{system_user}@{hostname}:{port}/{repo}';
  return fill(port === 22 ? template.replace(':{port}', '') : template, repo, by, [
    ['system_user', user ?? repo.type],
    ['port', String(port)],
  ]);
}

/** Draws `content` with the SSH URL, which is undefined while SSH is off and for visitors, who have no key. */
export const withSshUrl = (repo: Repo, by: By, content: (url?: string) => unknown): TemplateResult =>
  view(source('site.getSsh', {}), ({ server }) =>
    content(server && session().user ? sshUrl(server, repo, by) : undefined),
  );
