// Fills in the settings `clone_uri_tmpl` and `clone_ssh_tmpl`, for the browser and for webhooks alike.

/** As `site.getSsh` tells it. */
interface SshAddress {
  cloneUrlTemplate: string;
  port: number;
  user?: string | undefined;
}

export interface CloneOf {
  /** Where the site's pages start. */
  root: URL;
  repo: { id: number; name: string };
  by?: 'name' | 'id';
  user?: string | undefined;
}

function fill(
  template: string,
  { root, repo, by, user = '' }: CloneOf,
  more: [string, string][] = [],
): string {
  const prefix = root.pathname.replace(/\/$/, '');
  const values = new Map([
    ['scheme', root.protocol.slice(0, -1)],
    ['user', user],
    ['netloc', root.host + prefix],
    ['hostname', root.hostname],
    ['prefix', prefix],
    ['repo', by === 'id' ? `_${repo.id}` : encodeURI(repo.name)],
    ['repoid', String(repo.id)],
    ...more,
  ]);
  return template
    .replace(/\{(\w+)\}/g, (whole, key: string) => values.get(key) ?? whole)
    .replace('://@', '://');
}

export const httpCloneUrl = (template: string, of: CloneOf): string =>
  fill(template || '{scheme}://{user}@{netloc}/{repo}', of);

/** Faliro's own server takes any name before the `@`. */
export function sshCloneUrl({ cloneUrlTemplate, port, user }: SshAddress, type: string, of: CloneOf): string {
  const template = cloneUrlTemplate || 'ssh://{system_user}@{hostname}:{port}/{repo}';
  return fill(port === 22 ? template.replace(':{port}', '') : template, of, [
    ['system_user', user ?? type],
    ['port', String(port)],
  ]);
}
