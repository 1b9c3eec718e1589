import { html, type TemplateResult } from 'lit';
import type { Source } from '../data/query.ts';
import { link, type NavLink, type Page, pageHeader, tabs, withSideNav } from './layout.ts';
import { view } from './view.ts';

export interface Subpage extends NavLink {
  /** Other addresses that show it, from Kallithea. */
  aliases?: string[];
  draw(): unknown;
}

interface Choice {
  links: Subpage[];
  current: Subpage;
}

/** Finds the subpage at `rest`, and makes the paths start at `base`. */
export function chooseSubpage(
  base: string,
  rest: string[],
  subpages: (Subpage | false)[],
): Choice | undefined {
  const shown = subpages.filter((subpage) => subpage !== false);
  const wanted = rest.join('/');
  const links = shown.map((subpage) => ({ ...subpage, path: `${base}/${subpage.path}` }));
  const current = links[shown.findIndex(({ path, aliases }) => path === wanted || aliases?.includes(wanted))];
  return current && { links, current };
}

const body = ({ current }: Choice): TemplateResult => html`<div class="stack">${current.draw()}</div>`;

export const withTabs = (label: string, choice: Choice): TemplateResult =>
  html`${tabs(label, choice.links, choice.current)}${body(choice)}`;

export const withSide = (label: string, choice: Choice): TemplateResult =>
  withSideNav(label, [['', choice.links]], choice.current, body(choice));

export function sidePage(title: string, base: string, rest: string[], subpages: Subpage[]): Page | undefined {
  const choice = chooseSubpage(base, rest, subpages);
  return (
    choice && {
      title: `${choice.current.label} · ${title}`,
      content: html`${pageHeader(title)}${withSide(title, choice)}`,
    }
  );
}

interface ObjectPage<Value> {
  /** The list that it belongs to. */
  kind: NavLink;
  source: Source<Value>;
  heading(value: Value): unknown;
  base: string;
  rest: string[];
  subpages(value: Value): (Subpage | false)[];
}

/** One user or group, with tabs. An address of no tab shows the first. */
export function objectPage<Value>(spec: ObjectPage<Value>): Page {
  const { kind, base, rest } = spec;
  const content = view(spec.source, (value) => {
    const subpages = spec.subpages(value);
    const heading = html`<span class="crumb">${link(kind.path, kind.label)}</span>
      <span class="crumb muted" aria-hidden="true">/</span>${spec.heading(value)}`;
    const choice = chooseSubpage(base, rest, subpages) ?? chooseSubpage(base, [], subpages);
    return [pageHeader(heading), choice && withTabs(kind.label, choice)];
  });
  return { title: kind.label, content };
}
