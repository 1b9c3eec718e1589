import { msg, str } from '@lit/localize';
import { html, type TemplateResult } from 'lit';
import { Copy } from 'lucide';
import { icon } from './icon.ts';
import { toast } from './toast.ts';

async function copy(block: Element): Promise<void> {
  const code = block.querySelector('code')!;
  getSelection()?.selectAllChildren(code);
  try {
    await navigator.clipboard.writeText(code.textContent);
  } catch {
    // Pages on plain HTTP have no `navigator.clipboard`.
    if (!document.execCommand('copy'))
      return toast(msg('The text is selected; copy it with the keyboard.'), 'bad');
  }
  toast(msg('Copied'));
}

/** A long URL wraps after its user or before a part of its path. */
const breakable = (text: string): TemplateResult[] =>
  text.split(/(?<=@)|(?<=\w)(?=\/)/).map((part) => html`${part}<wbr />`);

/** Commands or a secret, with a button that copies them. `what` names them for screen readers. */
export const copyBlock = (text: string, what: string): TemplateResult =>
  html`<div class="copy-block">
    <code>${breakable(text)}</code>
    <button
      type="button"
      class="button quiet"
      aria-label=${msg(str`Copy ${what}`)}
      @click=${({ currentTarget }: Event) => copy((currentTarget as Element).parentElement!)}
    >
      ${icon(Copy)}
    </button>
  </div>`;
