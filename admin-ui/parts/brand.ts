import { msg } from '@lit/localize';
import { session } from '../data/session.ts';

const iconLink = document.querySelector<HTMLLinkElement>('link[rel=icon]')!;
/** Made absolute: the HTML gives a relative address, which would break at the next navigation. */
export const logo = iconLink.href;
iconLink.href = logo;

export const siteTitle = (): string => session().site.title || msg('Faliro');
