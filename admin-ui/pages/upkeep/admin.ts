import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, state } from 'lit/decorators.js';
import type { Findings } from '../../../schemas/methods/upkeep.ts';
import { call } from '../../data/rpc.ts';
import { copyBlock } from '../../parts/copy.ts';
import { checkField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { followJob } from '../../parts/jobs.ts';
import { type Page, page, section } from '../../parts/layout.ts';
import { LightElement } from '../../parts/light-element.ts';
import { pickerField } from '../../parts/picker.ts';
import { errorNotice, notice, serverText } from '../../parts/states.ts';
import { suggestRepos } from '../../parts/suggestions.ts';

const shown = ({ problems, remarks }: Findings): unknown => [
  problems.length === 0
    ? notice('info', msg('No problem was found.'))
    : problems.map((problem) => errorNotice(problem)),
  remarks.map((remark) => notice('warn', serverText(remark))),
];

@customElement('upkeep-tools')
export class UpkeepTools extends LightElement {
  @state() private accessor findings: Findings | undefined;
  @state() private accessor jobId: number | undefined;

  override render(): TemplateResult {
    const check = form({
      fields: {
        repo: pickerField(suggestRepos, {
          label: msg('Repository to check'),
          hint: msg('Leave it empty to check the store.'),
        }),
      },
      action: msg('Check'),
      submit: async ({ repo }) => {
        this.findings = undefined;
        this.findings = await (repo ? call('upkeep.checkRepo', { repo }) : call('upkeep.checkStore', {}));
      },
    });
    const tidy = form({
      fields: {
        repo: pickerField(suggestRepos, { label: msg('Git repository to repack'), required: true }),
        prune: checkField({
          label: msg('Also erase what no branch or tag reaches'),
          hint: msg(
            'That frees the space of deleted branches, and cannot be undone. Pushes to the repository are refused meanwhile.',
          ),
        }),
      },
      action: msg('Repack'),
      submit: async (values) => (this.jobId = (await call('upkeep.tidy', values)).jobId),
    });
    return html`<div class="stack">
      ${section({ title: msg('Look for damage') }, [check, this.findings && shown(this.findings)])}
      ${section(
        {
          title: msg('Repack now'),
          text: msg('The server does this by itself once pushes have left many packs.'),
        },
        [
          tidy,
          this.jobId
            ? followJob(this.jobId, () => notice('info', msg('The repository is repacked.')))
            : nothing,
        ],
      )}
      ${section(
        {
          title: msg('Backup'),
          text: msg('Run this on the server, at any time. A repeat copies only what has changed.'),
        },
        copyBlock('faliro backup --data DATA_FOLDER --keep 14 BACKUP_FOLDER', msg('the command')),
      )}
    </div>`;
  }
}

export const upkeepPage = (): Page => page(msg('Upkeep'), {}, html`<upkeep-tools></upkeep-tools>`);
