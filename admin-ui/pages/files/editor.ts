import { msg, str } from '@lit/localize';
import { Task } from '@lit/task';
import { html, type TemplateResult } from 'lit';
import { customElement, property } from 'lit/decorators.js';
import { AppError } from '../../../schemas/errors.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { joinPath } from '../../../schemas/paths.ts';
import { href, navigate, signInHref } from '../../data/location.ts';
import { call, type Result } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { linkButton } from '../../parts/buttons.ts';
import { pathAt } from '../../parts/changesets/links.ts';
import { showDialog } from '../../parts/dialog.ts';
import { areaField, type Field, textField } from '../../parts/fields.ts';
import { fieldError, form } from '../../parts/form.ts';
import { type Page, section } from '../../parts/layout.ts';
import { LightElement } from '../../parts/light-element.ts';
import { redirect } from '../../parts/redirect.ts';
import { repoFrame } from '../../parts/repo/frame.ts';
import { errorNotice, loading } from '../../parts/states.ts';

export type EditKind = 'add' | 'edit' | 'delete';

interface Edit {
  repo: Repo;
  kind: EditKind;
  rev: string;
  /** Of the file, or for `add` of its folder. */
  path: string;
}

type Opened = Result<'file.open'>;
type Commit = (base: { repo: number; branch: string; parent: string | null }) => Promise<Result<'file.add'>>;

const uploadField = (): Field<File | undefined> => ({
  label: msg('Or upload a file'),
  control: ({ id, name, describedBy, invalid }) =>
    html`<input type="file" id=${id} name=${name} aria-describedby=${describedBy} aria-invalid=${invalid} />`,
  read(data, name) {
    const file = data.get(name);
    return file instanceof File && file.name ? file : undefined;
  },
});

const toBase64 = (file: File): Promise<string> =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve((reader.result as string).replace(/^[^,]*,?/, ''));
    reader.onerror = () => reject(fieldError('upload', msg('The browser cannot read this file.')));
    reader.readAsDataURL(file);
  });

const contentField = (value = ''): Field<string> =>
  areaField({ label: msg('Content'), value, mono: true, rows: 22 });
const messageField = (): Field<string> =>
  areaField({
    label: msg('Commit message'),
    rows: 2,
    placeholder: msg('One is made up if you leave this empty.'),
  });

@customElement('file-editor')
export class FileEditor extends LightElement {
  @property({ attribute: false }) accessor edit!: Edit;

  /** Never reloaded: committing the typed text on a newer parent would silently undo someone else's commit. */
  readonly #opened = new Task(this, { args: () => [], task: () => this.#open(this.edit.rev) });

  #open(rev: string): Promise<Opened> {
    const { repo, kind, path } = this.edit;
    return call('file.open', { repo: repo.id, rev, path: kind === 'add' ? undefined : path });
  }

  override render(): unknown {
    return this.#opened.render({
      pending: loading,
      error: (error) => errorNotice(error, () => void this.#opened.run()),
      complete: (opened) => this.#form(opened),
    });
  }

  #form(opened: Opened): TemplateResult {
    const { repo, kind, rev, path } = this.edit;
    const extra = linkButton({ label: msg('Cancel') }, href(pathAt(repo, 'files', rev, path)));
    const action = msg(str`Commit to ${opened.branch}`);
    if (kind === 'delete')
      return form({
        fields: { message: messageField() },
        action: msg(str`Delete it from ${opened.branch}`),
        danger: true,
        extra,
        submit: (values) => this.#commit(opened, (base) => call('file.delete', { ...base, path, ...values })),
      });
    if (kind === 'add') return this.#addForm(opened, action, extra);
    if (opened.text === null) return errorNotice(msg('This file is binary or too large to edit here.'));
    return form({
      fields: { text: contentField(opened.text), message: messageField() },
      action,
      extra,
      submit: (values) => this.#commit(opened, (base) => call('file.edit', { ...base, path, ...values })),
    });
  }

  #addForm(opened: Opened, action: string, extra: unknown): TemplateResult {
    const folder = this.edit.path;
    const hint = msg(
      'It may hold folders, such as docs/guide.md. An upload keeps its own name if this is empty.',
    );
    return form({
      fields: {
        path: textField({ label: msg('Name'), mono: true, hint }),
        text: contentField(),
        upload: uploadField(),
        message: messageField(),
      },
      action,
      extra,
      submit: async ({ path: typed, text, upload, message }) => {
        const name = typed || upload?.name;
        if (!name) throw fieldError('path', msg('Give the file a name.'));
        if (upload && text) throw fieldError('upload', msg('Either type the content or upload a file.'));
        const content = upload ? { base64: await toBase64(upload) } : { text };
        await this.#commit(opened, (base) =>
          call('file.add', { ...base, path: joinPath(folder, name), message, ...content }),
        );
      },
    });
  }

  async #commit(opened: Opened, commit: Commit): Promise<void> {
    const { repo, rev, path } = this.edit;
    const { changeset, output } = await commit({
      repo: repo.id,
      branch: opened.branch,
      parent: opened.parent,
    }).catch((error: unknown) => this.#afterRefusal(opened, error));
    navigate(href(changeset ? `${repo.name}/changeset/${changeset}` : pathAt(repo, 'files', rev, path)));
    if (output.trim())
      showDialog(msg('Output of the hooks'), () => html`<pre class="code-box">${output}</pre>`, 'wide');
  }

  /** If the branch has moved but this file has not, what was typed can go on top of the new head. */
  async #afterRefusal(opened: Opened, error: unknown): Promise<never> {
    if (!(error instanceof AppError) || error.code !== 'conflict') throw error;
    const now = await this.#open(opened.branch).catch(() => undefined);
    const isSameFile = this.edit.kind === 'add' || (opened.text !== null && now?.text === opened.text);
    if (!now || now.parent === opened.parent || !isSameFile) throw error;
    opened.parent = now.parent;
    throw new AppError(
      'conflict',
      msg('Someone has pushed to the branch meanwhile. Commit again to put your change on top of theirs.'),
    );
  }
}

export function editorPage(edit: Edit): Page {
  if (!session().user) return redirect(signInHref());
  const { repo, kind, path } = edit;
  const title = {
    add: path ? msg(str`Add a file to ${path}`) : msg('Add a file'),
    edit: msg(str`Edit ${path}`),
    delete: msg(str`Delete ${path}?`),
  }[kind];
  return repoFrame(repo, 'files', title, section({ title }, html`<file-editor .edit=${edit}></file-editor>`));
}
