/** hg with no hgrc at all, so with no hook. Our extension lets it open repositories with large files. */
export const PLAIN = { HGRCPATH: '', HGRCSKIPREPO: '1', HGPLAIN: '1', HGENCODING: 'utf-8' };
