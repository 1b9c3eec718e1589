import { msg } from '@lit/localize';
import { html, type TemplateResult } from 'lit';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { source } from '../../data/query.ts';
import { changesetLog } from '../../parts/changesets/changeset-log.ts';
import { about } from '../../parts/repo/frame.ts';
import { notice } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';

/** Leads from an obsolete changeset to its latest versions. `otherwise` is drawn for any other revision. */
export const successorsNotice = (repo: Repo, rev: string, otherwise: unknown): TemplateResult =>
  view(
    source('changeset.successors', { repo: repo.id, rev }, about(repo, 'push.finished')),
    ({ isObsolete, items }) => {
      if (!isObsolete) return otherwise;
      if (items.length === 0)
        return notice('warn', msg('This changeset is obsolete. It was pruned, and nothing replaces it.'));
      return html`<div class="stack">
        ${notice('warn', msg('This changeset is obsolete. It was rewritten as:'))}${changesetLog(repo, items)}
      </div>`;
    },
  );
