import { msg } from '@lit/localize';
import { session } from '../data/session.ts';

const iconLink = document.querySelector<HTMLLinkElement>('link[rel=icon]')!;
/** The page gives it as a relative address, which would break at the next move. */
export const logo = iconLink.href;
iconLink.href = logo;

export const siteTitle = (): string => session().site.title || msg('Faliro');
