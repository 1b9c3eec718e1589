import { msg } from '@lit/localize';
import { html, type TemplateResult } from 'lit';
import { keyed } from 'lit/directives/keyed.js';
import type { Changeset } from '../../../schemas/browse.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { changeQuery, href, navigate, queryValue, signInHref } from '../../data/location.ts';
import type { Source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { changesetLog } from '../../parts/changesets/changeset-log.ts';
import { suggestRefs } from '../../parts/changesets/rev-picker.ts';
import { pullRequestPath } from '../../parts/changesets/review-labels.ts';
import { areaField, textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { firstLine } from '../../parts/format.ts';
import { type Page, section } from '../../parts/layout.ts';
import { pickerField, type Suggest } from '../../parts/picker.ts';
import { redirect } from '../../parts/redirect.ts';
import { about, repoFrame } from '../../parts/repo/frame.ts';
import { errorNotice, notice } from '../../parts/states.ts';
import { suggestRepos, suggestUsers } from '../../parts/suggestions.ts';
import { view } from '../../parts/view.ts';
import { diffList } from '../diff/diff-list.ts';
import { diffTools } from '../diff/options.ts';
import { between } from '../diff/origin.ts';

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
}

type Proposal = { ends: Ends } & ({ offer: Offer } | { error: unknown });

const MAIN_LINES = ['main', 'master', 'default', 'trunk'];
const LISTED = 100;

async function mainLineOf(repo: string): Promise<string> {
  const pages = await Promise.all(
    [...MAIN_LINES, ''].map((query) => call('ref.list', { repo, kind: 'branch', query, limit: 20 })),
  );
  const names = pages.flatMap(({ items }) => items.map(({ name }) => name));
  return MAIN_LINES.find((name) => names.includes(name)) ?? names[0] ?? '';
}

/** A pull request follows a branch or bookmark, so a changeset goes by such a name if it has one. */
async function nameFor(repo: Repo, rev: string): Promise<string> {
  const { refs } = await call('changeset.get', { repo: repo.id, rev, messageBytes: 0 });
  const names = refs.filter(({ kind }) => kind !== 'tag').sort((a, b) => a.kind.localeCompare(b.kind));
  return names[0]?.name ?? rev;
}

/** What the address asks for, with likely values for the rest. */
function proposal(repo: Repo): Source<Proposal> {
  const asked = ['branch', 'rev_end', 'other_repo', 'base'].map((name) => queryValue(name) || undefined);
  const [branch, rev, target = repo.forkOf ?? repo.name, base] = asked;
  return {
    key: JSON.stringify([repo.id, asked]),
    watch: about(repo, 'push.finished'),
    async load() {
      const ends = { head: rev ?? branch ?? '', target, base: base ?? '' };
      try {
        if (rev ?? !branch) ends.head = await nameFor(repo, rev ?? 'tip');
        ends.base ||= await mainLineOf(target);
        const range = { repo: target, otherRepo: repo.id, base: ends.base, head: ends.head };
        const [holder, { head, ancestors }, { items }] = await Promise.all([
          call('repo.get', { repo: target }),
          call('changeset.compare', range),
          call('changeset.list', { ...range, limit: LISTED }),
        ]);
        return { ends, offer: { target: holder, head: head.id, ancestor: ancestors[0], changesets: items } };
      } catch (error) {
        return { ends, error };
      }
    },
  };
}

function endsForm(repo: Repo, ends: Ends): TemplateResult {
  const typedTarget = (): string => document.querySelector<HTMLInputElement>('[name=target]')!.value;
  return form({
    inline: true,
    fields: {
      head: pickerField(
        suggestRefs(() => repo.id),
        { label: msg('Review'), value: ends.head, required: true },
      ),
      target: pickerField(suggestRepos, {
        label: msg('For the repository'),
        value: ends.target,
        required: true,
      }),
      base: pickerField(suggestRefs(typedTarget), {
        label: msg('To go into'),
        value: ends.base,
        required: true,
      }),
    },
    action: msg('Compare'),
    submit: ({ head, target, base }) =>
      Promise.resolve(changeQuery({ branch: head, rev_end: undefined, other_repo: target, base })),
  });
}

/** Completes the last of several names. */
const suggestMoreUsers: Suggest = async (text, signal) => {
  const [, before = '', last = ''] = /^(.*?)([^\s,]*)$/s.exec(text) ?? [];
  const found = await suggestUsers(last, signal);
  return found.map((user) => ({ ...user, label: user.value, value: before + user.value }));
};

function creationForm(repo: Repo, { head, base, target }: Ends, changesets: Changeset[]): TemplateResult {
  return form({
    fields: {
      title: textField({ label: msg('Title'), value: firstLine(changesets.at(-1)!.message).slice(0, 255) }),
      description: areaField({
        label: msg('Description'),
        rows: 5,
        hint: msg('Markdown works, and @name tells that user.'),
      }),
      reviewers: pickerField(suggestMoreUsers, {
        label: msg('Reviewers'),
        hint: msg('User names, with commas between them.'),
      }),
    },
    action: msg('Open pull request'),
    async submit({ title, description, reviewers }) {
      const people = reviewers.split(/[\s,]+/).filter(Boolean);
      const ends = { repo: target, base, otherRepo: repo.id, head };
      const made = await call('pullRequest.create', {
        ...ends,
        title: title || undefined,
        description,
        reviewers: people,
      });
      navigate(href(pullRequestPath(made.target.repo, made.id)));
    },
  });
}

function offered(repo: Repo, ends: Ends, { target, head, ancestor, changesets }: Offer): unknown {
  if (changesets.length === 0)
    return notice(
      'info',
      msg('The target has all of these changesets already. Choose another branch to review.'),
    );
  const title = changesets.length < LISTED ? msg('Changesets') : msg('The newest changesets');
  return [
    section({ title: msg('Ask for a review') }, creationForm(repo, ends, changesets)),
    section({ title }, changesetLog(repo, changesets, { graph: 'within' })),
    ancestor && diffList(between({ repo: target, otherRepo: repo.name, base: ancestor, head }), diffTools()),
  ];
}

/** `repo` is the source. */
export function newPullRequestPage(repo: Repo): Page {
  if (!session().user) return redirect(signInHref());
  const content = view(proposal(repo), (found) => [
    section(
      { title: msg('New pull request') },
      keyed(JSON.stringify(found.ends), endsForm(repo, found.ends)),
    ),
    'offer' in found ? offered(repo, found.ends, found.offer) : errorNotice(found.error),
  ]);
  return repoFrame(repo, 'pullRequests', msg('New pull request'), html`<div class="stack">${content}</div>`);
}
