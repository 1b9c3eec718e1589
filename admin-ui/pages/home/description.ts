import { msg } from '@lit/localize';
import { html } from 'lit';
import type { RepoGroup } from '../../../schemas/methods/repo-groups.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { leafOf } from '../../../schemas/paths.ts';
import { session } from '../../data/session.ts';
import { badge, link, type Tone } from '../../parts/layout.ts';
import { type DescriptionPart, parseDescription } from './meta-labels.ts';

const wordTones = new Map<string, Tone>([
  ['featured', 'good'],
  ['stale', 'warn'],
  ['dead', 'bad'],
]);

const relationNames = (): Record<string, string> => ({
  requires: msg('requires'),
  recommends: msg('recommends'),
  conflicts: msg('conflicts with'),
  base: msg('based on'),
});

const outsideLink = (address: string, text: string): unknown =>
  /^https?:\/\//.test(address)
    ? html`<a href=${address} target="_blank" rel="noreferrer nofollow">${text}</a>`
    : text;

function drawPart(part: DescriptionPart): unknown {
  const { text } = part;
  switch (part.kind) {
    case 'text':
      return text;
    case 'word':
      return badge(text, wordTones.get(text));
    case 'language':
      return badge(text, 'info');
    case 'license':
      return badge(outsideLink(`https://opensource.org/licenses/${encodeURIComponent(text)}`, text));
    case 'see':
      return badge(msg(html`see ${outsideLink(text, text)}`));
    case 'repo':
      return badge(html`${relationNames()[part.relation]} ${link(text)}`);
  }
}

export const description = (text: string): unknown =>
  session().site.showMetaLabels ? parseDescription(text).map(drawPart) : text;

/** The server gives its name to a repository or group that has no description. */
export const ownDescription = (place: Repo | RepoGroup): string =>
  ('hasDescription' in place ? place.hasDescription : place.description !== leafOf(place.name))
    ? place.description
    : '';
