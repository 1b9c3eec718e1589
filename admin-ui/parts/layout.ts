import { html, nothing, type TemplateResult } from 'lit';
import { ref } from 'lit/directives/ref.js';
import type { IconNode } from 'lucide';
import { href } from '../data/location.ts';
import { icon } from './icon.ts';

/** What a route gives. */
export interface Page {
  title: string;
  content: unknown;
}

/** Draws the page at an address anew; undefined if there is none. */
export type Draw = () => Page | undefined;

export const pageHeader = (title: unknown, text?: unknown, actions?: unknown): TemplateResult =>
  html`<div class="page-header">
    <div>
      <h1>${title}</h1>
      ${text ? html`<p class="muted">${text}</p>` : nothing}
    </div>
    <div class="row">${actions}</div>
  </div>`;

export const page = (title: string, head: { text?: unknown; actions?: unknown }, body: unknown): Page => ({
  title,
  content: html`${pageHeader(title, head.text, head.actions)}
    <div class="stack">${body}</div>`,
});

export interface SectionHead {
  title: string;
  text?: unknown;
  actions?: unknown;
  danger?: boolean;
}

export const section = ({ title, text, actions, danger }: SectionHead, body?: unknown): TemplateResult =>
  html`<section class="section ${danger ? 'danger' : ''}" aria-label=${title}>
    <div class="section-head">
      <div>
        <h2>${title}</h2>
        ${text ? html`<p class="muted">${text}</p>` : nothing}
      </div>
      <div class="row">${actions}</div>
    </div>
    ${body ? html`<div class="section-body">${body}</div>` : nothing}
  </section>`;

export interface NavLink {
  path: string;
  label: string;
  query?: Parameters<typeof href>[1];
  icon?: IconNode;
  /** After the label. */
  note?: unknown;
}

/** On a phone, rows of links scroll sideways. */
function revealSideways(link: Element | undefined): void {
  if (!link?.parentElement) return;
  const { left, width } = link.getBoundingClientRect();
  link.parentElement.scrollLeft += left + (width - innerWidth) / 2;
}

/** A link that appears, or grows when its count has loaded, pushes the chosen one aside. */
const linkSizes = new ResizeObserver((entries) => {
  for (const row of new Set(entries.map(({ target }) => target.parentElement)))
    revealSideways(row?.querySelector('[aria-current]') ?? undefined);
});

const watchSize = (link: Element | undefined): void => link && linkSizes.observe(link);

matchMedia('(max-width: 640px)').addEventListener('change', () =>
  document.querySelectorAll(':is(.side, .tabs) > [aria-current]').forEach(revealSideways),
);

const navText = (link: NavLink): unknown => [link.icon && icon(link.icon), link.label, link.note];

export const navLinks = (links: NavLink[], current: NavLink | undefined): TemplateResult[] =>
  links.map((link) =>
    link === current
      ? html`<a href=${href(link.path, link.query)} aria-current="page" ${ref(watchSize)}
          >${navText(link)}</a
        >`
      : html`<a href=${href(link.path, link.query)} ${ref(watchSize)}>${navText(link)}</a>`,
  );

export const tabs = (label: string, links: NavLink[], current: NavLink | undefined): TemplateResult =>
  html`<nav class="tabs" aria-label=${label}>${navLinks(links, current)}</nav>`;

/** `groups` are headings, which may be empty, with their links. */
export const withSideNav = (
  label: string,
  groups: [string, NavLink[]][],
  current: NavLink | undefined,
  content: unknown,
): TemplateResult =>
  html`<div class="with-side">
    <nav class="side" aria-label=${label}>
      ${groups.map(([heading, links]) => html`${heading && links.length > 0 ? html`<p>${heading}</p>` : nothing}${navLinks(links, current)}`)}
    </nav>
    <div>${content}</div>
  </div>`;

export type Tone = 'plain' | 'info' | 'good' | 'warn' | 'bad';

export const badge = (text: unknown, tone: Tone = 'plain', shape?: IconNode): TemplateResult =>
  html`<span class="badge ${tone}">${shape && icon(shape)}${text}</span>`;

/** Names with their values; a row without a value is left out. */
export const facts = (rows: [string, unknown][]): TemplateResult =>
  html`<dl class="facts">
    ${rows.map(([name, value]) =>
      value === undefined || value === null || value === ''
        ? nothing
        : html`<dt>${name}</dt>
            <dd>${value}</dd>`,
    )}
  </dl>`;

export const link = (path: string, text: unknown = path): TemplateResult =>
  html`<a href=${href(path)}>${text}</a>`;
