/** hg with no hgrc at all, so with no hook. It loads the extensions that a repository's format needs by itself. */
export const PLAIN = { HGRCPATH: '', HGRCSKIPREPO: '1', HGPLAIN: '1', HGENCODING: 'utf-8' };
