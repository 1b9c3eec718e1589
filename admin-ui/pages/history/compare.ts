import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { GitPullRequest } from 'lucide';
import type { Changeset } from '../../../schemas/browse.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { asOneSegment, hasDotSegments, parseRev } from '../../../schemas/revisions.ts';
import { href, navigate, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call, type Result } from '../../data/rpc.ts';
import { linkButton } from '../../parts/buttons.ts';
import { changesetLog } from '../../parts/changesets/changeset-log.ts';
import { changesetLink } from '../../parts/changesets/links.ts';
import { suggestRefs } from '../../parts/changesets/rev-picker.ts';
import { checkField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { type Page, section } from '../../parts/layout.ts';
import { worded } from '../../parts/names.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { pickerField } from '../../parts/picker.ts';
import { about, repoFrame } from '../../parts/repo/frame.ts';
import { notice } from '../../parts/states.ts';
import { suggestRepos } from '../../parts/suggestions.ts';
import { view } from '../../parts/view.ts';
import { diffList } from '../diff/diff-list.ts';
import { diffTools } from '../diff/options.ts';
import { between } from '../diff/origin.ts';

interface Ends {
  base: string;
  head: string;
  otherRepo: string | undefined;
  fromAncestor: boolean;
}

function withType(rev: string): string {
  const { kind, name } = parseRev(rev);
  return kind ? (hasDotSegments(name) ? asOneSegment(rev) : rev).replace(':', '@') : `rev@${name}`;
}

/** Mercurial's names can hold three dots, so the second end is known by its type if it has one. */
function endsIn(spec: string): string[] {
  const typed = /^(.*?)\.\.\.((?:branch|tag|book|topic|rev)@.*)$/s.exec(spec)?.slice(1);
  return (typed ?? spec.split('...')).map((end) =>
    end.replace(/^(branch|tag|book|topic)@/, '$1:').replace(/^rev@/, ''),
  );
}

export const compareHref = (repo: string, { base, head, otherRepo, fromAncestor }: Ends): string =>
  href(`${repo}/compare/${withType(base)}...${withType(head)}`, {
    other_repo: otherRepo,
    merge: fromAncestor ? 1 : undefined,
  });

function chooser(repo: Repo, ends?: Ends): TemplateResult {
  const typedRepo = (): string | number =>
    document.querySelector<HTMLInputElement>('[name=otherRepo]')?.value || repo.id;
  return form({
    inline: true,
    fields: {
      base: pickerField(
        suggestRefs(() => repo.id),
        { label: msg('Base'), value: ends?.base ?? repo.defaultBranch ?? '', required: true },
      ),
      head: pickerField(suggestRefs(typedRepo), { label: msg('Head'), value: ends?.head, required: true }),
      otherRepo: pickerField(suggestRepos, {
        label: msg('Repository of the head'),
        value: ends?.otherRepo,
        placeholder: repo.name,
      }),
      fromAncestor: checkField({ label: msg('From the common ancestor'), value: ends?.fromAncestor ?? true }),
    },
    action: msg('Compare'),
    async submit(values) {
      const wanted = { ...values, otherRepo: values.otherRepo || undefined };
      // So that a wrong name is shown at its field.
      await call('changeset.compare', {
        repo: repo.id,
        base: wanted.base,
        head: wanted.head,
        otherRepo: wanted.otherRepo,
      });
      navigate(compareHref(repo.name, wanted));
    },
  });
}

function comparison(repo: Repo, ends: Ends, { base, head, ancestors }: Result<'changeset.compare'>): unknown {
  const { otherRepo, fromAncestor } = ends;
  const holder = { name: otherRepo ?? repo.name, type: repo.type };
  const changesets = pagedList<Changeset>({
    source: (paging) =>
      source('changeset.list', { repo: repo.id, otherRepo, base: base.id, head: head.id, ...paging }),
    columns: (rows) => changesetLog(holder, rows, { graph: 'within' }),
    empty: { title: msg('The base has all that the head has') },
  });
  const start = fromAncestor ? ancestors[0] : undefined;
  const from = changesetLink(repo, { id: start ?? base.id });
  const caption = start
    ? msg(html`Changes from the common ancestor ${from} to ${changesetLink(holder, head)}.`)
    : msg(html`Changes from ${from} straight to ${changesetLink(holder, head)}.`);
  const oddity =
    ancestors.length === 0
      ? msg('The two have no common ancestor.')
      : msg(str`The two have ${ancestors.length} common ancestors; the diff starts at one of them.`);
  const actions = linkButton(
    { label: msg('New pull request'), icon: GitPullRequest },
    href(`${holder.name}/pull-request/new`, { branch: ends.head, other_repo: repo.name, base: ends.base }),
  );
  return [
    section(
      {
        title: worded(
          repo,
          msg('Commits in the head but not in the base'),
          msg('Changesets in the head but not in the base'),
        ),
        actions,
      },
      changesets,
    ),
    fromAncestor && ancestors.length !== 1 ? notice('warn', oddity) : nothing,
    html`<p>${caption}</p>`,
    diffList(between({ repo, otherRepo, base: start ?? base.id, head: head.id }), diffTools()),
  ];
}

export function comparePage(repo: Repo, spec: string): Page {
  const [base, head] = endsIn(spec);
  const ends =
    base && head
      ? {
          base,
          head,
          otherRepo: queryValue('other_repo') || undefined,
          fromAncestor: Boolean(queryValue('merge')),
        }
      : undefined;
  const result =
    ends &&
    view(
      source(
        'changeset.compare',
        { repo: repo.id, base: ends.base, head: ends.head, otherRepo: ends.otherRepo },
        about(repo, 'push.finished'),
      ),
      (found) => comparison(repo, ends, found),
    );
  const content = html`<div class="stack compare">
    ${section({ title: msg('Compare two revisions') }, chooser(repo, ends))}${result}
  </div>`;
  return repoFrame(repo, 'changelog', msg('Compare'), content);
}
