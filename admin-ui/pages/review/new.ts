import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, property } from 'lit/decorators.js';
import type { Changeset } from '../../../schemas/browse.ts';
import { atLeast } from '../../../schemas/levels.ts';
import type { Ref } from '../../../schemas/methods/refs.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { PullRequest } from '../../../schemas/review.ts';
import { isBranchLike, isLastingBranch, parseRev } from '../../../schemas/revisions.ts';
import { changeQuery, href, navigate, navigations, queryValue, signInHref } from '../../data/location.ts';
import { Query, type Source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { button } from '../../parts/buttons.ts';
import { changesetLog } from '../../parts/changesets/changeset-log.ts';
import { suggestBranches, suggestRefs } from '../../parts/changesets/rev-picker.ts';
import { pullRequestPath } from '../../parts/changesets/review-labels.ts';
import { areaField, selectField, textField, type Field } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { firstLine } from '../../parts/format.ts';
import { link, section, type Page } from '../../parts/layout.ts';
import { LightElement } from '../../parts/light-element.ts';
import { worded } from '../../parts/names.ts';
import { pickerField, type Suggest } from '../../parts/picker.ts';
import { redirect } from '../../parts/redirect.ts';
import { about, repoFrame } from '../../parts/repo/frame.ts';
import { errorNotice, loading, notice } from '../../parts/states.ts';
import { suggestRepos, suggestUsers } from '../../parts/suggestions.ts';
import { diffList } from '../diff/diff-list.ts';
import { diffTools } from '../diff/options.ts';
import { between } from '../diff/origin.ts';
import { draftField } from './sidebar.ts';

interface Ends {
  head: string;
  target: string;
  base: string;
}

interface Offer {
  target: Repo;
  head: string;
  ancestor: string | undefined;
  changesets: Changeset[];
  /** An open pull request with the same ends. */
  duplicate: PullRequest | undefined;
}

/** `sources` are the repository, and those of its forks that the user can write to. */
type Proposal = { ends: Ends; sources: string[] } & ({ offer: Offer } | { error: unknown });

const LISTED = 100;

/** Where the target's pages start, unless that is a tag or a hash. */
async function usualBaseOf(repo: string): Promise<string> {
  const { ref, shortRev } = await call('ref.resolve', { repo });
  return isLastingBranch(ref) ? shortRev : ((await call('repo.get', { repo })).defaultBranch ?? '');
}

/** A pull request follows a branch, bookmark or topic, so a changeset goes by such a name if it has one. */
async function nameFor(repo: Repo, rev: string): Promise<string> {
  const { items } = await call('ref.list', { repo: repo.id, rev });
  const rank = ({ isDefault, kind }: Ref): number => Number(isDefault) * 2 + Number(kind === 'branch');
  return items.filter(isBranchLike).sort((a, b) => rank(a) - rank(b))[0]?.shortRev ?? rev;
}

function askedEnds(repo: Repo): Ends & { rev: string } {
  const [head = '', rev = '', target = repo.forkOf ?? repo.name, base = ''] = [
    'branch',
    'rev_end',
    'other_repo',
    'base',
  ].map((name) => queryValue(name) || undefined);
  return { head, rev, target, base };
}

/** What the address asks for, with likely values for the rest. */
function proposal(repo: Repo): Source<Proposal> {
  const { rev, ...asked } = askedEnds(repo);
  return {
    key: JSON.stringify([repo.id, rev, asked]),
    watch: about(repo, 'push.finished'),
    async load() {
      const [ends, sources] = [{ ...asked }, [repo.name]];
      try {
        const { items: forks } = await call('repo.listForks', { repo: repo.forkOf ?? repo.id, limit: 1000 });
        const own = forks.filter(({ level }) => atLeast(level, 'write')).map(({ name }) => name);
        sources.push(...[repo.forkOf ?? repo.name, ...own].filter((name) => name !== repo.name));
        if (rev || !ends.head) ends.head = await nameFor(repo, rev || 'tip');
        ends.base ||= await usualBaseOf(ends.target);
        const range = { repo: ends.target, otherRepo: repo.id, base: ends.base, head: ends.head };
        const [holder, { head, ancestors }, { items }, open] = await Promise.all([
          call('repo.get', { repo: ends.target }),
          call('changeset.compare', range),
          call('changeset.list', { ...range, limit: LISTED }),
          call('pullRequest.list', { repo: repo.id, direction: 'from', limit: 1000 }),
        ]);
        const duplicate = open.items.find(
          ({ target, ...other }) =>
            target.repo === holder.name &&
            target.name === parseRev(ends.base).name &&
            (other.head === head.id || other.source.name === parseRev(ends.head).name),
        );
        return {
          ends,
          sources,
          offer: { target: holder, head: head.id, ancestor: ancestors[0], changesets: items, duplicate },
        };
      } catch (error) {
        return { ends, sources, error };
      }
    },
  };
}

/** Completes the last of several names. */
const suggestMoreUsers: Suggest = async (text, signal) => {
  const [, before = '', last = ''] = /^(.*?)([^\s,]*)$/s.exec(text) ?? [];
  const found = await suggestUsers(last, signal);
  return found.map((user) => ({ ...user, label: user.value, value: before + user.value }));
};

/** The two ends share a form with the title, so that the pull request gets the ends that are on show, compared or not. */
function creationForm(repo: Repo, { ends, sources, ...found }: Proposal): TemplateResult {
  const typed = (name: keyof Ends): string =>
    document.querySelector<HTMLInputElement>(`[name=${name}]`)!.value.trim();
  const compare = (): void => {
    const [head, target, base] = [typed('head'), typed('target'), typed('base')];
    if (head !== ends.head || target !== ends.target || base !== ends.base)
      changeQuery({ branch: head, rev_end: undefined, other_repo: target, base });
  };
  const end = (name: keyof Ends, label: string, suggest: Suggest): Field<string> =>
    pickerField(suggest, { label, value: ends[name], required: true, half: true });
  const first = 'offer' in found ? found.offer.changesets.at(-1) : undefined;
  return form({
    extra: button({ label: msg('Compare') }, compare),
    onChange: ({ from }) =>
      from === repo.name
        ? compare()
        : navigate(href(`${from}/pull-request/new`, { other_repo: typed('target'), base: typed('base') })),
    fields: {
      from: selectField({
        label: msg('From the repository'),
        choices: sources.map((name) => [name, name]),
        value: repo.name,
        half: true,
      }),
      head: end(
        'head',
        msg('Review'),
        suggestRefs(() => repo.id),
      ),
      target: end('target', msg('For the repository'), suggestRepos),
      base: end(
        'base',
        msg('To go into'),
        suggestBranches(() => typed('target')),
      ),
      title: textField({ label: msg('Title'), value: firstLine(first?.message ?? '').slice(0, 255) }),
      description: areaField({
        label: msg('Description'),
        rows: 5,
        hint: msg('Markdown works, and @name tells that user.'),
      }),
      reviewers: pickerField(suggestMoreUsers, {
        label: msg('Reviewers'),
        hint: msg('User names, with commas between them.'),
      }),
      draft: draftField(),
    },
    action: msg('Open pull request'),
    async submit({ head, target, base, title, description, reviewers, draft }) {
      const people = reviewers.split(/[\s,]+/).filter(Boolean);
      const made = await call('pullRequest.create', {
        repo: target,
        base,
        otherRepo: repo.id,
        head,
        title: title || undefined,
        description,
        reviewers: people,
        draft,
      });
      navigate(href(pullRequestPath(made.target.repo, made.id)));
    },
  });
}

function offered(repo: Repo, { target, head, ancestor, changesets }: Offer): unknown {
  if (changesets.length === 0)
    return notice('info', msg('The target has all of this already. Choose another branch to review.'));
  const title =
    changesets.length < LISTED
      ? worded(repo, msg('Commits'), msg('Changesets'))
      : worded(repo, msg('The newest commits'), msg('The newest changesets'));
  return [
    section({ title }, changesetLog(repo, changesets, { graph: 'within' })),
    ancestor && diffList(between({ repo: target, otherRepo: repo.name, base: ancestor, head }), diffTools()),
  ];
}

function duplicateNotice(proposed: Proposal | undefined): unknown {
  const duplicate = proposed && 'offer' in proposed && proposed.offer.duplicate;
  if (!duplicate) return nothing;
  const other = link(
    pullRequestPath(duplicate.target.repo, duplicate.id),
    `#${duplicate.id} ${duplicate.title}`,
  );
  return notice('warn', msg(html`There is an open pull request for this already: ${other}`));
}

/** In one of the ends, Enter should show the comparison and not yet open the pull request. */
function compareOnEnter(event: KeyboardEvent): void {
  const field = event.target as Element;
  if (event.key !== 'Enter' || !field.matches('[name=head], [name=target], [name=base]')) return;
  event.preventDefault();
  field.dispatchEvent(new Event('change', { bubbles: true }));
}

@customElement('new-pull-request')
export class NewPullRequest extends LightElement {
  @property({ attribute: false }) accessor repo!: Repo;

  readonly #proposal = new Query(this, () => proposal(this.repo));

  constructor() {
    super();
    navigations.attach(this);
  }

  /** The form stays while other ends are compared. */
  override render(): unknown {
    const { value, lastValue } = this.#proposal;
    if (!lastValue) return loading();
    const comparison = !value
      ? loading()
      : 'offer' in value
        ? offered(this.repo, value.offer)
        : errorNotice(value.error);
    return html`<div class="stack" @keydown=${compareOnEnter}>
      ${duplicateNotice(value)}${section({ title: msg('New pull request') }, creationForm(this.repo, lastValue))}${comparison}
    </div>`;
  }
}

/** `repo` is the source. */
export function newPullRequestPage(repo: Repo): Page {
  if (!session().user) return redirect(signInHref());
  return repoFrame(
    repo,
    'pullRequests',
    msg('New pull request'),
    html`<new-pull-request .repo=${repo}></new-pull-request>`,
  );
}
