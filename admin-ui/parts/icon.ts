import { guard } from 'lit/directives/guard.js';
import { createElement, type IconNode } from 'lucide';

/** Decoration only: the text beside it, or an `aria-label`, carries the meaning. */
export const icon = (shape: IconNode): unknown =>
  guard([shape], () => createElement(shape, { class: 'icon', 'aria-hidden': 'true' }));
