import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, state } from 'lit/decorators.js';
import type { RescanReport } from '../../../schemas/methods/rescan.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { confirm } from '../../parts/dialog.ts';
import { form } from '../../parts/form.ts';
import { badge, link, type Page, page, section } from '../../parts/layout.ts';
import { LightElement } from '../../parts/light-element.ts';
import { serverText } from '../../parts/states.ts';
import { table } from '../../parts/table.ts';

@customElement('repo-rescan')
export class RepoRescan extends LightElement {
  @state() private accessor outcome: { report: RescanReport; forgot: boolean } | undefined;

  async #scan(forgetMissing: boolean): Promise<void> {
    this.outcome = { report: await call('repo.rescan', { forgetMissing }), forgot: forgetMissing };
  }

  override render(): TemplateResult {
    const text = msg(
      'Finds repositories that were placed in the repository folder, and makes you their owner.',
    );
    return html`<div class="stack">
      ${section({ title: msg('Look for repositories'), text }, form({ fields: {}, action: msg('Rescan'), submit: () => this.#scan(false) }))}
      ${this.outcome && this.#report(this.outcome.report, this.outcome.forgot)}
    </div>`;
  }

  #report({ added, missing, skipped }: RescanReport, forgot: boolean): TemplateResult {
    const gone = forgot ? badge(msg('Forgotten')) : badge(msg('Missing'), 'bad');
    const rows: [unknown, unknown, unknown][] = [
      ...added.map((name): [unknown, unknown, unknown] => [badge(msg('Added'), 'good'), link(name), nothing]),
      ...missing.map((name): [unknown, unknown, unknown] => [gone, name, msg('Its folder is gone.')]),
      ...skipped.map(({ folder, reason }): [unknown, unknown, unknown] => [
        badge(msg('Skipped'), 'warn'),
        folder,
        serverText(reason),
      ]),
    ];
    const forget = button({ label: msg('Forget the missing'), tone: 'danger' }, () =>
      confirm({
        title: msg('Forget these repositories?'),
        text: [
          missing.join(', '),
          '. ',
          msg('Their grants and settings are erased. If a disk is merely not mounted, mount it instead.'),
        ],
        action: msg('Forget them'),
        run: () => this.#scan(true),
      }),
    );
    return section(
      { title: msg('Result'), actions: missing.length > 0 && !forgot ? forget : nothing },
      table(
        [
          { label: msg('Result'), kind: 'tight', cell: ([result]) => result },
          { label: msg('Folder'), cell: ([, name]) => name },
          { label: msg('Why'), kind: 'main', cell: ([, , why]) => why },
        ],
        rows,
        { title: msg('Nothing is new or missing') },
      ),
    );
  }
}

export const rescanPage = (): Page => page(msg('Rescan'), {}, html`<repo-rescan></repo-rescan>`);
