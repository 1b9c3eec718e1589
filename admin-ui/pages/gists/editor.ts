import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, property, state } from 'lit/decorators.js';
import { repeat } from 'lit/directives/repeat.js';
import { Plus } from 'lucide';
import { AppError } from '../../../schemas/errors.ts';
import type { Gist } from '../../../schemas/methods/gists.ts';
import { href, navigate } from '../../data/location.ts';
import { fixedSource, source } from '../../data/query.ts';
import { call, type Result } from '../../data/rpc.ts';
import { button, linkButton } from '../../parts/buttons.ts';
import { type Choices, type Field, radioField, selectField, textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { type Page, page } from '../../parts/layout.ts';
import { LightElement } from '../../parts/light-element.ts';
import { notice } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { gistChanges, gistPath, GISTS } from './addresses.ts';

type Opened = Result<'gist.open'>;

interface Draft {
  name: string;
  /** Set once the user has typed in it. */
  typed?: string;
  original?: Opened['files'][number];
}

/** What the browser keeps of the files until they are saved. */
interface Stored {
  begunAt: string | undefined;
  files: (Omit<Draft, 'original'> & { from: string | undefined })[];
}

const DAY_SECONDS = 86_400;

const lifetimes = (): Choices<string> => [
  ['never', msg('Never')],
  ['300', msg('In 5 minutes')],
  ['3600', msg('In an hour')],
  [`${DAY_SECONDS}`, msg('In a day')],
  [`${30 * DAY_SECONDS}`, msg('In 30 days')],
];

const secondsOf = (lifetime: string): number | null => (lifetime === 'never' ? null : Number(lifetime));

/** A text area turns every line end into a line feed; a file that had only CRLF gets them back. */
function textOf({ typed, original }: Draft): string {
  const before = original?.text ?? '';
  if (typed === undefined) return before;
  return before.includes('\r\n') && !/(?<!\r)\n/.test(before) ? typed.replaceAll('\n', '\r\n') : typed;
}

const nameOf = ({ name }: Draft, at: number): string => name.trim() || `gistfile${at + 1}.txt`;

@customElement('gist-editor')
export class GistEditor extends LightElement {
  /** Absent for a new gist. */
  @property({ attribute: false }) accessor opened: Opened | undefined;
  @state() private accessor drafts: Draft[] = [];

  /** The revision that the user has agreed to replace, if it is not the one that was opened. */
  #replaces: string | undefined;

  /** The revision that a restored draft was begun at. */
  #begunAt: string | undefined;

  protected override willUpdate(): void {
    if (!this.hasUpdated) this.#restore(undefined);
  }

  /** Undefined while the files are as they were opened. */
  #stored(): string | undefined {
    const { drafts, opened } = this;
    const isUntouched = ({ name, typed, original }: Draft): boolean =>
      name === (original?.name ?? '') && (typed === undefined || typed === (original?.text ?? ''));
    if (drafts.every(isUntouched) && drafts.length >= (opened?.files.length ?? 0)) return undefined;
    const files = drafts.map(({ name, typed, original }) => ({ name, typed, from: original?.name }));
    return JSON.stringify({ begunAt: this.#begunAt ?? opened?.gist.latest.hash, files } satisfies Stored);
  }

  #restore(text: string | undefined): void {
    const { begunAt, files } = JSON.parse(text ?? '{}') as Partial<Stored>;
    const originals = this.opened?.files;
    this.#begunAt = begunAt;
    this.drafts = files?.map(({ from, ...draft }) => ({
      ...draft,
      original: originals?.find(({ name }) => name === from),
    })) ??
      originals?.map((original) => ({ name: original.name, original })) ?? [{ name: '' }];
  }

  override render(): unknown {
    const files = this.#filesField();
    const gist = this.opened?.gist;
    const description = textField({ label: msg('Description'), value: gist?.description });
    const extra = linkButton({ label: msg('Cancel') }, href(gist ? gistPath(gist) : GISTS));
    if (gist) {
      const choices: Choices<string> = [['', msg('As before')], ...lifetimes()];
      const fields = {
        description,
        files,
        lifetime: selectField({ label: msg('Expires'), choices, half: true }),
      };
      return html`<div class="stack">
        ${this.#warning(gist)}${form({ fields, action: msg('Save gist'), extra, save: (changed) => this.#update(gist, changed) })}
      </div>`;
    }
    return form({
      fields: {
        description,
        files,
        type: radioField<Gist['type']>({
          label: msg('Who can find it'),
          choices: [
            ['private', msg('Private: only those who get the link')],
            ['public', msg('Public: listed for all who can visit this site')],
          ],
          value: 'private',
          half: true,
        }),
        lifetime: selectField({ label: msg('Expires'), choices: lifetimes(), half: true }),
      },
      action: msg('Create gist'),
      extra,
      async submit({ lifetime, files: drafts, ...values }) {
        const created = await call('gist.create', {
          ...values,
          files: drafts.map((draft, at) => ({ name: nameOf(draft, at), text: textOf(draft) })),
          lifetimeSeconds: secondsOf(lifetime),
        });
        navigate(href(gistPath(created)));
      },
    });
  }

  #warning(opened: Gist): TemplateResult {
    return view(source('gist.get', { gist: opened.accessId }, gistChanges), ({ gist }) =>
      gist.latest.hash === opened.latest.hash
        ? nothing
        : notice(
            'warn',
            msg(str`${gist.latest.author} has changed this gist since you opened it.`),
            html`<a class="button" target="_blank" href=${href(gistPath(gist))}
              >${msg('See it in a new tab')}</a
            >`,
          ),
    );
  }

  #filesField(): Field<Draft[]> {
    const add = button(
      { label: msg('Add a file'), icon: Plus },
      () => (this.drafts = [...this.drafts, { name: '' }]),
    );
    return {
      label: msg('Files'),
      layout: 'group',
      control: () =>
        html`<div class="stack">
          ${repeat(
            this.drafts,
            (draft) => draft,
            (draft, at) => this.#file(draft, at),
          )}
          <div>${add}</div>
        </div>`,
      read: () => this.drafts,
      draft: { read: () => this.#stored(), write: (text) => this.#restore(text) },
    };
  }

  #file(draft: Draft, at: number): TemplateResult {
    const number = at + 1;
    const valueOf = ({ target }: Event): string => (target as HTMLInputElement).value;
    const remove = button(
      { label: msg('Remove'), name: msg(str`Remove file ${number}`), tone: 'quiet danger' },
      ({ target }) => {
        this.drafts = this.drafts.filter((other) => other !== draft);
        target?.dispatchEvent(new Event('input', { bubbles: true }));
      },
    );
    return html`<div class="file-card">
      <header>
        <input
          class="mono"
          aria-label=${msg(str`Name of file ${number}`)}
          placeholder=${msg('Name, such as notes.md')}
          autocapitalize="off"
          spellcheck="false"
          .defaultValue=${draft.name}
          @input=${(event: Event) => (draft.name = valueOf(event))}
        />
        ${this.drafts.length > 1 ? remove : nothing}
      </header>
      ${
        draft.original?.text === null
          ? html`<div class="file-note">${msg('This file is binary, and stays as it is.')}</div>`
          : html`<textarea
              class="mono"
              rows="14"
              aria-label=${msg(str`Content of file ${number}`)}
              spellcheck="false"
              ?required=${!draft.original}
              .defaultValue=${draft.typed ?? draft.original?.text ?? ''}
              @input=${(event: Event) => (draft.typed = valueOf(event))}
            ></textarea>`
      }
    </div>`;
  }

  async #update(
    gist: Gist,
    { description, lifetime }: { description?: string; lifetime?: string },
  ): Promise<void> {
    const files = this.drafts.map((draft, at) => {
      const { original, typed } = draft;
      // `keep` preserves bytes that are not UTF-8. When replacing another user's change, it would keep
      // their text instead.
      const isKept = original && (original.text === null || (typed === undefined && !this.#replaces));
      return { name: nameOf(draft, at), ...(isKept ? { keep: original.name } : { text: textOf(draft) }) };
    });
    try {
      await call('gist.update', {
        gist: gist.accessId,
        parent: this.#replaces ?? this.#begunAt ?? gist.latest.hash,
        files,
        description,
        lifetimeSeconds: lifetime ? secondsOf(lifetime) : undefined,
      });
    } catch (error) {
      if (!(error instanceof AppError) || error.code !== 'conflict') throw error;
      this.#replaces = (await call('gist.get', { gist: gist.accessId })).revision.hash;
      throw new AppError(
        'conflict',
        msg(
          'The gist was changed meanwhile. Save again to replace that version; it stays among the revisions.',
        ),
      );
    }
    navigate(href(gistPath(gist)));
  }
}

/** Never reloaded: saving the typed text against a newer revision would silently undo someone else's change. */
export const editorPage = (gist: string | undefined): Page =>
  gist === undefined
    ? page(msg('New gist'), {}, html`<gist-editor></gist-editor>`)
    : page(
        msg('Edit gist'),
        {},
        view(
          fixedSource('gist.open', { gist }),
          (opened) => html`<gist-editor .opened=${opened}></gist-editor>`,
        ),
      );
