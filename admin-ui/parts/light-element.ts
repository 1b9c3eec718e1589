import { LitElement } from 'lit';

/** Draws without a shadow root, so that labels, fragments and the one style sheet work as in any page. */
export class LightElement extends LitElement {
  protected override createRenderRoot(): HTMLElement {
    return this;
  }
}

let lastId = 0;
export const uniqueId = (): string => `ui-${++lastId}`;
