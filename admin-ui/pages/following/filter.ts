import { msg } from '@lit/localize';
import type { Page } from '../../../schemas/method.ts';
import { queryValue } from '../../data/location.ts';
import type { Source } from '../../data/query.ts';
import { type Field, textField } from '../../parts/fields.ts';

interface Paging {
  limit: number;
  after?: string | undefined;
}

export const filterField = (): Field<string> =>
  textField({
    label: msg('Search'),
    value: queryValue('filter'),
    placeholder: 'repository:team/* username:admin action:push date:[20240101 TO 20240131]',
    mono: true,
  });

/** The server ends a page early where few entries match. This asks on until it is full. */
export function wholePage<Row>(
  paging: Paging,
  part: (paging: Paging) => Source<Page<Row>>,
): Source<Page<Row>> {
  async function load(signal: AbortSignal): Promise<Page<Row>> {
    const page = await part(paging).load(signal);
    while (page.next !== null && page.items.length < paging.limit) {
      const more = await part({ limit: paging.limit - page.items.length, after: page.next }).load(signal);
      page.items.push(...more.items);
      page.next = more.next;
    }
    return page;
  }
  return { ...part(paging), load };
}
