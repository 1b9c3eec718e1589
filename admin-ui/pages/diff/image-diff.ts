import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, property, state } from 'lit/decorators.js';
import { ref } from 'lit/directives/ref.js';
import { Columns2, Layers } from 'lucide';
import { MiB } from '../../../schemas/units.ts';
import { button, switchButton } from '../../parts/buttons.ts';
import { formatSize } from '../../parts/format.ts';
import { LightElement } from '../../parts/light-element.ts';

export interface ImageSide {
  label: string;
  size: number;
  address: string | undefined;
}

/** Larger ones load only when asked for. */
const AUTOMATIC_BYTES = 20 * MiB;

/** One image, or two versions of it: side by side, or the new one over the old. */
@customElement('image-diff')
export class ImageDiff extends LightElement {
  @property({ attribute: false }) accessor sides: ImageSide[] = [];
  @state() private accessor isAsked = false;
  @state() private accessor isOverlaid = false;
  @state() private accessor opacity = 0.5;
  /** By address, the width and height of those that have loaded, or null for those that cannot. */
  @state() private accessor loaded = new Map<string | undefined, [number, number] | null>();

  override render(): unknown {
    const { sides, loaded } = this;
    if (!this.isAsked && sides.some(({ size }) => size > AUTOMATIC_BYTES)) {
      const sizes = sides.map(({ size }) => formatSize(size)).join(' → ');
      const show = button({ label: msg('Show it anyway') }, () => (this.isAsked = true));
      return html`<div class="file-note row">${msg(str`Large image (${sizes})`)}${show}</div>`;
    }
    const canOverlay = sides.length === 2 && sides.every(({ address }) => loaded.get(address));
    return html`${canOverlay ? this.#switch() : nothing}
      <div class="images">
        ${canOverlay && this.isOverlaid ? this.#overlay() : sides.map((side) => this.#figure(side))}
      </div>`;
  }

  #switch(): TemplateResult {
    return html`<div class="switch" role="group" aria-label=${msg('Layout')}>
      ${switchButton({ label: msg('Side by side'), icon: Columns2 }, !this.isOverlaid, () => (this.isOverlaid = false))}
      ${switchButton({ label: msg('Overlaid'), icon: Layers }, this.isOverlaid, () => (this.isOverlaid = true))}
    </div>`;
  }

  #caption({ label, size, address }: ImageSide): string {
    return [label, this.loaded.get(address)?.join(' × '), formatSize(size)].filter(Boolean).join(' · ');
  }

  #figure(side: ImageSide): TemplateResult {
    const { address, label } = side;
    const note = ({ type, target }: Event): void => {
      const { naturalWidth, naturalHeight } = target as HTMLImageElement;
      this.loaded = new Map(this.loaded).set(address, type === 'load' ? [naturalWidth, naturalHeight] : null);
    };
    const image =
      address && this.loaded.get(address) !== null
        ? html`<img loading="lazy" src=${address} alt=${label} @load=${note} @error=${note} />`
        : html`<p class="file-note">${msg('It is missing, or no image that this browser can show.')}</p>`;
    return html`<figure>
      ${image}
      <figcaption>${this.#caption(side)}</figcaption>
    </figure>`;
  }

  /** Both at one scale, from the same corner. */
  #overlay(): TemplateResult {
    const [before, after] = this.sides as [ImageSide, ImageSide];
    const extent = (axis: 0 | 1): number =>
      Math.max(...this.sides.map(({ address }) => this.loaded.get(address)![axis]));
    const [width, height] = [extent(0), extent(1)];
    const frame = {
      width: `min(${width}px, ${(70 * width) / height}vh)`,
      aspectRatio: `${width} / ${height}`,
    };
    const layer = ({ address, label }: ImageSide, opacity: number): TemplateResult =>
      html`<img
        src=${address!}
        alt=${label}
        ${styled({ width: `${(100 * this.loaded.get(address)![0]) / width}%`, opacity: String(opacity) })}
      />`;
    return html`<figure>
      <div class="overlay" ${styled(frame)}>${layer(before, 1)}${layer(after, this.opacity)}</div>
      <figcaption class="row">
        ${this.#caption(before)}
        <input
          type="range"
          max="1"
          step="0.05"
          aria-label=${msg('Opacity of the new image')}
          .value=${String(this.opacity)}
          @input=${({ target }: Event) => (this.opacity = (target as HTMLInputElement).valueAsNumber)}
        />
        ${this.#caption(after)}
      </figcaption>
    </figure>`;
  }
}

/** The page's security policy allows no `style` attribute. */
const styled = (style: Partial<CSSStyleDeclaration>): unknown =>
  ref((element) => element instanceof HTMLElement && Object.assign(element.style, style));

export const imageDiff = (sides: ImageSide[]): TemplateResult =>
  html`<image-diff .sides=${sides}></image-diff>`;
