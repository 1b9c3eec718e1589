import { z } from 'zod';
import { AppError } from '../../../../schemas/errors.ts';
import { type ApiParts, at, ForgeApi, Refused, unlessStatus } from './api.ts';
import type { Forge } from './forge.ts';
import { openGitea } from './gitea.ts';
import { openGithub } from './github.ts';

/** For `catch`: gives undefined if this API is not at that address. A page in place of JSON counts as 200. */
const unlessOtherApi = unlessStatus(200, 404, 405, 406, 410);

/** Finds out which forge is at `site`, which has no slash at its end. */
export async function openForge(site: string, owner: string, parts: ApiParts): Promise<Forge> {
  const named = (opening: Promise<Forge>): Promise<Forge> =>
    opening.catch((error: unknown) => {
      if (!(error instanceof Refused && error.status === 404)) throw error;
      throw new AppError(
        'not_found',
        `${site} has no organisation or user \`${owner}\` that the token can see`,
        { field: 'owner' },
      );
    });
  if (/^https:\/\/(www\.|api\.)?github\.com$/.test(site))
    return named(openGithub(new ForgeApi('https://api.github.com', parts), 'https://github.com', owner));

  const gitea = new ForgeApi(`${site}/api/v1`, parts);
  if (await gitea.get('/version', z.object({ version: z.string() })).catch(unlessOtherApi))
    return named(openGitea(gitea, site, owner));

  // An Enterprise Server, or else the API's own address.
  for (const base of [`${site}/api/v3`, site]) {
    const api = new ForgeApi(base, parts);
    for (const path of [at`/orgs/${owner}`, at`/users/${owner}`])
      if (await api.get(path, z.object({ login: z.string() })).catch(unlessOtherApi))
        return openGithub(api, site.replace(/^https:\/\/api\./, 'https://'), owner);
  }
  throw new AppError(
    'not_found',
    `${site} is no Gitea or Forgejo, and no GitHub that has \`${owner}\`; give the address of its front page`,
    { field: 'url' },
  );
}
