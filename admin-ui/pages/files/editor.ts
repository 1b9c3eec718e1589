import { msg, str } from '@lit/localize';
import { Task } from '@lit/task';
import { html, type TemplateResult } from 'lit';
import { customElement, property, state } from 'lit/decorators.js';
import { AppError } from '../../../schemas/errors.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { joinPath } from '../../../schemas/paths.ts';
import { parseRev } from '../../../schemas/revisions.ts';
import { href, navigate, signInHref } from '../../data/location.ts';
import { call, type Result } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { linkButton } from '../../parts/buttons.ts';
import { pathAt, revLabel } from '../../parts/changesets/links.ts';
import { areaField, type Field, textField } from '../../parts/fields.ts';
import { fieldError, form } from '../../parts/form.ts';
import { type Page, section } from '../../parts/layout.ts';
import { LightElement } from '../../parts/light-element.ts';
import { showHookOutput } from '../../parts/modal.ts';
import { redirect } from '../../parts/redirect.ts';
import { repoFrame } from '../../parts/repo/frame.ts';
import { errorNotice, loading } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { resolved } from './place.ts';

export type EditKind = 'add' | 'edit' | 'delete';

interface Edit {
  repo: Repo;
  kind: EditKind;
  /** If absent, the server chooses the branch. */
  rev: string | undefined;
  /** Of the file, or for `add` of its folder. */
  path: string;
}

type Opened = Result<'file.open'>;
type Commit = (base: { repo: number; branch: string; parent: string | null }) => Promise<Result<'file.add'>>;

/** How often a commit is tried again while others keep pushing. */
const MOST_TRIES = 3;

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

  /** Replaces what was opened, once the user has been told that the file has changed. */
  @state() private accessor reopened: Opened | undefined;
  @state() private accessor isGone = false;

  /** Never reloaded: committing the typed text on a newer parent would silently undo someone else's commit. */
  readonly #opened = new Task(this, { args: () => [], task: () => this.#open(this.edit.rev) });

  #open(rev: string | undefined, withFile = this.edit.kind !== 'add'): Promise<Opened> {
    const { repo, path } = this.edit;
    return call('file.open', { repo: repo.id, rev, path: withFile ? path : undefined });
  }

  get #filesAddress(): string {
    const { repo, rev, path } = this.edit;
    return href(rev ? pathAt(repo, 'files', rev, path) : `${repo.name}/files`);
  }

  override render(): unknown {
    return this.#opened.render({
      pending: loading,
      error: (error) => errorNotice(error, () => void this.#opened.run()),
      complete: (opened) => this.#form(this.reopened ?? opened),
    });
  }

  #form(opened: Opened): TemplateResult {
    const { kind, path } = this.edit;
    const extra = linkButton({ label: msg('Cancel') }, this.#filesAddress);
    const action = msg(str`Commit to ${revLabel(opened.branch)}`);
    if (kind === 'delete')
      return form({
        fields: { message: messageField() },
        action: msg(str`Delete it from ${revLabel(opened.branch)}`),
        danger: true,
        extra,
        submit: (values) =>
          this.#commit(opened, path, (base) => call('file.delete', { ...base, path, ...values })),
      });
    if (kind === 'add') return this.#addForm(opened, action, extra);
    if (opened.text === null) return errorNotice(msg('This file is binary or too large to edit here.'));
    return form({
      fields: { text: contentField(opened.text), message: messageField() },
      action,
      extra,
      save: (_changed, _ask, values) =>
        this.#commit(opened, path, (base) =>
          call(this.isGone ? 'file.add' : 'file.edit', { ...base, path, ...values }),
        ),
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
      submit: async ({ path: typed, text, upload, message }, ask) => {
        const name = typed || upload?.name;
        if (!name) throw fieldError('path', msg('Give the file a name.'));
        if (upload && text) throw fieldError('upload', msg('Either type the content or upload a file.'));
        const content = upload ? { base64: await toBase64(upload) } : { text };
        const path = joinPath(folder, name);
        const replace = await this.#hasFile(opened, path);
        if (replace)
          await ask({
            title: msg(str`Replace ${path}?`),
            text: msg('A file of that name exists already. Its history keeps the present content.'),
            action: msg('Replace file'),
          });
        await this.#commit(opened, path, (base) =>
          call('file.add', { ...base, path, message, replace, ...content }),
        );
      },
    });
  }

  async #hasFile({ parent }: Opened, path: string): Promise<boolean> {
    if (parent === null) return false;
    const found = await call('file.get', { repo: this.edit.repo.id, rev: parent, path }).catch(
      () => undefined,
    );
    return Boolean(found?.content);
  }

  /** Goes on top of others' commits as long as those leave this file alone. */
  async #commit(opened: Opened, path: string, commit: Commit, tries = 1): Promise<void> {
    const { repo, rev } = this.edit;
    // The address says best which of two refs of one name is meant.
    const branch = rev && parseRev(rev).kind ? rev : opened.branch;
    try {
      const { changeset, output } = await commit({ repo: repo.id, branch, parent: opened.parent });
      navigate(changeset ? href(`${repo.name}/changeset/${changeset}`) : this.#filesAddress);
      showHookOutput(output);
    } catch (error) {
      const isConflict = error instanceof AppError && error.code === 'conflict' && tries < MOST_TRIES;
      const now = isConflict ? await this.#open(branch, false).catch(() => undefined) : undefined;
      if (!now?.parent || now.parent === opened.parent) throw error;
      const change =
        opened.parent &&
        (await call('diff.get', { repo: repo.id, base: opened.parent, head: now.parent, path }));
      if (change) throw await this.#reopen(branch, now, change.after?.path === path);
      await this.#commit({ ...opened, parent: now.parent }, path, commit, tries + 1);
    }
  }

  /** Shows the other text beside the typed one, and lets the next commit replace it. */
  async #reopen(branch: string, head: Opened, stillExists: boolean): Promise<AppError> {
    this.reopened = stillExists ? await this.#open(branch) : { ...head, text: '' };
    this.isGone = !stillExists;
    const why = stillExists
      ? msg('Someone has changed this file meanwhile. Commit again to replace their version.')
      : msg('Someone has removed this file meanwhile.');
    return new AppError('conflict', why);
  }
}

export function editorPage(repo: Repo, kind: EditKind, address: string[]): Page {
  if (!session().user) return redirect(signInHref());
  const titleFor = (path: string): string =>
    ({
      add: path ? msg(str`Add a file to ${path}`) : msg('Add a file'),
      edit: msg(str`Edit ${path}`),
      delete: msg(str`Delete ${path}?`),
    })[kind];
  const editor = (rev: string | undefined, path: string): TemplateResult =>
    section({ title: titleFor(path) }, html`<file-editor .edit=${{ repo, kind, rev, path }}></file-editor>`);
  const guessedPath = address.slice(1).join('/');
  const content =
    repo.tip && address.length > 0
      ? view({ ...resolved(repo, address), isFixed: true }, ({ rev, path }) => editor(rev, path))
      : editor(undefined, guessedPath);
  return repoFrame(repo, 'files', titleFor(guessedPath), content);
}
