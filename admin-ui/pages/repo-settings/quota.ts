import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import type { Quota } from '../../../schemas/methods/quotas.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { formatBytes, parseBytes } from '../../../schemas/units.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { textField } from '../../parts/fields.ts';
import { fieldError, form } from '../../parts/form.ts';
import { formatSize } from '../../parts/format.ts';
import { section } from '../../parts/layout.ts';
import { about } from '../../parts/repo/frame.ts';
import { view } from '../../parts/view.ts';

function usage({ usedBytes, limitBytes }: Quota): TemplateResult {
  const used = formatSize(usedBytes);
  if (limitBytes === null) return html`<p>${msg(str`${used} used, with no limit.`)}</p>`;
  return html`<div>
    <p>${msg(str`${used} of ${formatSize(limitBytes)} used.`)}</p>
    <progress aria-label=${msg('Share of the quota')} value=${usedBytes / limitBytes}></progress>
  </div>`;
}

/** Rounded only where that loses nothing, so that saving the form unchanged changes nothing. */
const exactSize = (bytes: number): string =>
  parseBytes(formatBytes(bytes)) === bytes ? formatBytes(bytes) : String(bytes);

const quotaForm = (repo: number, { ownBytes }: Quota): TemplateResult =>
  form({
    fields: {
      bytes: textField({
        label: msg('Quota'),
        value: ownBytes === null ? '' : exactSize(ownBytes),
        half: true,
        placeholder: msg("The site's default"),
        hint: msg('Such as 2 GiB; 0 for no limit.'),
      }),
    },
    action: msg('Save'),
    async save(values) {
      if (values.bytes === undefined) return;
      const bytes = values.bytes === '' ? null : parseBytes(values.bytes);
      if (bytes === undefined) throw fieldError('bytes', msg('Must be a size such as 500 MiB or 2 GiB.'));
      await call('quota.set', { repo, bytes });
    },
    done: msg('Saved'),
  });

export const quotaSettings = (repo: Repo): TemplateResult =>
  section(
    { title: msg('Size and quota'), text: msg('A push past the quota is refused. Administrators set it.') },
    view(source('quota.get', { repo: repo.id }, about(repo, 'push.', 'repo.quota')), (quota) => [
      usage(quota),
      session().user?.admin ? quotaForm(repo.id, quota) : nothing,
    ]),
  );
