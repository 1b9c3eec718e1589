import { hg } from '../../test/support/run.ts';
import type { Client } from './client.ts';

export const hgClient: Client = {
  type: 'hg',

  async push(source, url) {
    await hg(source, 'push', url);
  },

  async clone(url, folder) {
    await hg('.', 'clone', '--noupdate', url, folder);
  },

  async seed(source, target) {
    await hg(source, 'push', '--rev', 'tip^', target.url);
  },

  /** Mercurial has no cheaper way than `verify` to show that every file revision is there. */
  async summarize(repository) {
    await hgClient.verify(repository);
    return hg(repository, 'log', '--rev', 'sort(head(), node)', '--template', '{node}\n');
  },

  async verify(repository) {
    await hg(repository, 'verify');
  },
};
