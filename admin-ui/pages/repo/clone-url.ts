import type { Repo } from '../../../schemas/methods/repos.ts';
import { root } from '../../data/location.ts';
import { session } from '../../data/session.ts';

/** Fills `clone_uri_tmpl` in from the address that the browser sees, which is right behind any proxy. */
export function cloneUrl({ id, name }: Pick<Repo, 'id' | 'name'>, by: 'name' | 'id' = 'name'): string {
  const { user, site } = session();
  const prefix = root.pathname.slice(0, -1);
  const values = new Map([
    ['scheme', root.protocol.slice(0, -1)],
    ['user', user?.username ?? ''],
    ['netloc', root.host + prefix],
    ['prefix', prefix],
    ['repo', by === 'id' ? `_${id}` : encodeURI(name)],
    ['repoid', String(id)],
  ]);
  const template = site.cloneUrlTemplate || '{scheme}://{user}@{netloc}/{repo}';
  return template
    .replace(/\{(\w+)\}/g, (whole, key: string) => values.get(key) ?? whole)
    .replace('://@', '://');
}
