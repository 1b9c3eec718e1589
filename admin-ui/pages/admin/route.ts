import { msg } from '@lit/localize';
import {
  Book,
  Cpu,
  Folder,
  FolderSearch,
  Gauge,
  Import,
  ListChecks,
  LockKeyhole,
  LogIn,
  Mail,
  Network,
  ScrollText,
  Search,
  Settings,
  ShieldCheck,
  SlidersHorizontal,
  SquareTerminal,
  Trash2,
  User,
  Users,
  Webhook,
  Wrench,
} from 'lucide';
import { href } from '../../data/location.ts';
import { session } from '../../data/session.ts';
import { jobList } from '../../parts/jobs.ts';
import { type NavLink, type Page, page, section, withSideNav } from '../../parts/layout.ts';
import { redirect } from '../../parts/redirect.ts';
import { errorNotice } from '../../parts/states.ts';
import { forgeImportPage } from '../forge-import/page.ts';
import { customHooks } from '../hooks/hooks.ts';
import { webhooks } from '../hooks/webhooks.ts';
import { journal } from '../journal/journal.ts';
import { mailPage } from '../mail/admin.ts';
import { searchIndexPage } from '../search/admin.ts';
import { signInMethodsPage } from '../sign-in/methods.ts';
import { upkeepPage } from '../upkeep/admin.ts';
import { clusterPage } from './cluster.ts';
import { defaultPermissionsPage } from './default-permissions.ts';
import { repoGroupsPage } from './repo-groups.ts';
import { allReposPage, deletedReposPage, locksPage, quotasPage } from './repos.ts';
import { rescanPage } from './rescan.ts';
import { repoDefaultsPage, settingsForm, siteSettingsPage } from './settings.ts';
import { systemPage } from './system.ts';
import { userGroupsPage } from './user-groups.ts';
import { usersPage } from './users.ts';

interface Entry extends NavLink {
  /** Also for users who are not administrators. */
  open?: true;
  draw(rest: string[]): Page | undefined;
}

const leaf =
  (draw: () => Page) =>
  (rest: string[]): Page | undefined =>
    rest.length === 0 ? draw() : undefined;

const journalPage = (): Page =>
  page(msg('Journal'), { text: msg('Who did what, and from where.') }, journal());
const jobsPage = (): Page =>
  page(msg('Jobs'), { text: msg('Work in the background. It survives a restart.') }, jobList());
const webhooksPage = (): Page => page(msg('Webhooks'), {}, webhooks());
const hooksPage = (): Page =>
  page(msg('Hooks'), {}, [
    customHooks(),
    section({ title: msg('Built-in hooks') }, settingsForm(['hook_repo_size', 'hook_update_working_copy'])),
  ]);

const entries = (): [string, Entry[]][] => [
  ['', [{ path: '_admin', label: msg('Journal'), icon: ScrollText, draw: leaf(journalPage) }]],
  [
    msg('People'),
    [
      { path: '_admin/users', label: msg('Users'), icon: User, draw: usersPage },
      {
        path: '_admin/user_groups',
        label: msg('User groups'),
        icon: Users,
        open: true,
        draw: userGroupsPage,
      },
      {
        path: '_admin/permissions',
        label: msg('Default permissions'),
        icon: ShieldCheck,
        draw: defaultPermissionsPage,
      },
      { path: '_admin/auth', label: msg('Signing in'), icon: LogIn, draw: leaf(signInMethodsPage) },
    ],
  ],
  [
    msg('Repositories'),
    [
      { path: '_admin/repos', label: msg('All repositories'), icon: Book, draw: leaf(allReposPage) },
      {
        path: '_admin/repo_groups',
        label: msg('Repository groups'),
        icon: Folder,
        open: true,
        draw: repoGroupsPage,
      },
      {
        path: '_admin/defaults',
        label: msg('Defaults'),
        icon: SlidersHorizontal,
        draw: leaf(repoDefaultsPage),
      },
      { path: '_admin/locks', label: msg('Locks'), icon: LockKeyhole, open: true, draw: leaf(locksPage) },
      { path: '_admin/quotas', label: msg('Quotas'), icon: Gauge, draw: leaf(quotasPage) },
      { path: '_admin/deleted', label: msg('Deleted'), icon: Trash2, draw: leaf(deletedReposPage) },
      { path: '_admin/import', label: msg('Import'), icon: Import, draw: leaf(forgeImportPage) },
      { path: '_admin/settings/mapping', label: msg('Rescan'), icon: FolderSearch, draw: leaf(rescanPage) },
    ],
  ],
  [
    msg('Server'),
    [
      {
        path: '_admin/settings/global',
        label: msg('Site settings'),
        icon: Settings,
        draw: leaf(siteSettingsPage),
      },
      { path: '_admin/settings/hooks', label: msg('Hooks'), icon: SquareTerminal, draw: leaf(hooksPage) },
      { path: '_admin/webhooks', label: msg('Webhooks'), icon: Webhook, draw: leaf(webhooksPage) },
      { path: '_admin/settings/email', label: msg('Mail'), icon: Mail, draw: leaf(mailPage) },
      {
        path: '_admin/settings/search',
        label: msg('Search index'),
        icon: Search,
        draw: leaf(searchIndexPage),
      },
      { path: '_admin/upkeep', label: msg('Upkeep'), icon: Wrench, draw: leaf(upkeepPage) },
      { path: '_admin/jobs', label: msg('Jobs'), icon: ListChecks, draw: leaf(jobsPage) },
      { path: '_admin/cluster', label: msg('Cluster'), icon: Network, draw: leaf(clusterPage) },
      { path: '_admin/settings/system', label: msg('System'), icon: Cpu, draw: leaf(systemPage) },
    ],
  ],
];

/** Pages of Kallithea whose contents are part of another here. */
const merged = new Map([
  ['_admin/settings', '_admin/settings/global'],
  ['_admin/settings/visual', '_admin/settings/global'],
]);

export function route(segments: string[]): Page | undefined {
  const path = segments.join('/');
  if (merged.has(path)) return redirect(href(merged.get(path)!));
  const groups = entries();
  const entry = groups
    .flatMap(([, links]) => links)
    .findLast((link) => `${path}/`.startsWith(`${link.path}/`))!;
  const isAllowed = ({ open }: Entry): boolean => open ?? session().user?.admin === true;
  const wanted = entry.draw(segments.slice(entry.path.split('/').length));
  if (!wanted) return undefined;
  const { title, content } = isAllowed(entry)
    ? wanted
    : page(entry.label, {}, errorNotice(msg('Only administrators may see this page.')));
  const links = groups.map(([heading, all]): [string, NavLink[]] => [heading, all.filter(isAllowed)]);
  return { title, content: withSideNav(msg('Administration'), links, entry, content) };
}
