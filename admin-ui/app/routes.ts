import { msg } from '@lit/localize';
import { html } from 'lit';
import { SearchX } from 'lucide';
import { AppError } from '../../schemas/errors.ts';
import { href, signInHref } from '../data/location.ts';
import { call } from '../data/rpc.ts';
import { session } from '../data/session.ts';
import { linkButton } from '../parts/buttons.ts';
import { type Draw, type Page, page, pageHeader } from '../parts/layout.ts';
import { redirect } from '../parts/redirect.ts';
import { emptyState, errorNotice } from '../parts/states.ts';

interface Area {
  pattern: RegExp;
  needs: 'nothing' | 'visit' | 'signIn';
  load(): Promise<{ route(segments: string[]): Page | undefined }>;
}

/** Fixed addresses, which win over repositories. The first match counts; each loads its own code. */
const areas = {
  signIn: {
    pattern: /^_admin\/log(in|out)$/,
    needs: 'nothing',
    load: () => import('../pages/sign-in/route.ts'),
  },
  repos: {
    pattern: /^(|about|_admin\/create_repository)$/,
    needs: 'visit',
    load: () => import('../pages/home/route.ts'),
  },
  pushes: { pattern: /^_admin\/pushes$/, needs: 'visit', load: () => import('../pages/pushes/route.ts') },
  registration: {
    pattern: /^_admin\/(register|password_reset(_confirmation)?)$/,
    needs: 'nothing',
    load: () => import('../pages/registration/route.ts'),
  },
  gists: {
    pattern: /^_admin\/gists(\/|$)/,
    needs: 'visit',
    load: () => import('../pages/gists/route.ts'),
  },
  search: {
    pattern: /^_admin\/search(\/|$)/,
    needs: 'visit',
    load: () => import('../pages/search/route.ts'),
  },
  following: {
    pattern: /^_admin\/(public_)?journal$/,
    needs: 'visit',
    load: () => import('../pages/following/route.ts'),
  },
  review: {
    pattern: /^my_pullrequests$/,
    needs: 'signIn',
    load: () => import('../pages/review/route.ts'),
  },
  account: {
    pattern: /^_admin\/my_account(\/|$)/,
    needs: 'signIn',
    load: () => import('../pages/account/route.ts'),
  },
  admin: { pattern: /^_admin(\/|$)/, needs: 'signIn', load: () => import('../pages/admin/route.ts') },
} satisfies Record<string, Area>;

export const areaOf = (path: string): keyof typeof areas | undefined =>
  (Object.keys(areas) as (keyof typeof areas)[]).find((name) => areas[name].pattern.test(path));

export interface Resolved {
  draw: Draw;
  /** Events about this repository or group make the page stale. */
  subject?: { kind: string; id: number };
}

const SECOND_FACTOR = '_admin/my_account/second_factor';

const split = (path: string): string[] => path.split('/').filter(Boolean);

export async function resolve(path: string, signal: AbortSignal): Promise<Resolved> {
  const name = areaOf(path);
  const needs = name ? areas[name].needs : 'visit';
  const { user, admitted, needsSecondFactor } = session();
  if (needsSecondFactor && path !== SECOND_FACTOR && needs !== 'nothing')
    return { draw: () => redirect(href(SECOND_FACTOR)) };
  if ((needs === 'signIn' && !user) || (needs === 'visit' && !admitted))
    return { draw: () => redirect(signInHref()) };
  if (!name) return resolvePlace(path, signal);
  const area: Area = areas[name];
  const module = await area.load();
  return { draw: () => module.route(split(path)) };
}

async function resolvePlace(path: string, signal: AbortSignal): Promise<Resolved> {
  try {
    const [{ repo, repoGroup, rest, moved }, { repoPage }, { groupPage }] = await Promise.all([
      call('site.locate', { path }, signal),
      import('../pages/repo/route.ts'),
      import('../pages/home/route.ts'),
    ]);
    if (!repo)
      return { draw: () => groupPage(repoGroup!), subject: { kind: 'repoGroup', id: repoGroup!.id } };
    if (moved)
      return { draw: () => redirect(href(`${repo.name}/${rest}`) + location.search + location.hash) };
    return { draw: await repoPage(repo, split(rest)), subject: { kind: 'repo', id: repo.id } };
  } catch (error) {
    const code = error instanceof AppError ? error.code : undefined;
    if (code === 'unauthenticated') return { draw: () => redirect(signInHref()) };
    if (code === 'not_found') return { draw: () => undefined };
    throw error;
  }
}

export const failedPage = (error: unknown, retry: () => void): Page =>
  page(msg('This page did not load'), {}, errorNotice(error, retry));

export const notFoundPage = (): Page => ({
  title: msg('Not found'),
  content: html`${pageHeader(msg('Not found'))}
  ${emptyState({
    icon: SearchX,
    title: msg('Nothing is at this address'),
    text: msg('It may have been deleted, or you may not have access to it.'),
    action: linkButton({ label: msg('Go to the repositories') }, href('')),
  })}`,
});
