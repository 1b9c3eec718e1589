import { hgCall } from '../wire.ts';
import { daemon, hgTip, LARGE, largefileHash } from './cast.ts';
import type { Row } from './row.ts';

interface HgCommand {
  name: string;
  needs: 'read' | 'write';
  args?: Record<string, string>;
  upload?: Buffer;
}

const NULL = '0'.repeat(40);
const sha = { sha: largefileHash };
const noBookmark = { namespace: 'bookmarks', key: 'absent', old: '', new: '' };

/** Every wire command of Mercurial, with arguments that work. */
export const hgCommands: HgCommand[] = [
  { name: 'batch', needs: 'read', args: { cmds: 'heads ' } },
  { name: 'batch', needs: 'write', args: { cmds: 'heads ;pushkey namespace=bookmarks,key=a,old=,new=' } },
  { name: 'between', needs: 'read', args: { pairs: `${hgTip}-${NULL}` } },
  { name: 'branches', needs: 'read', args: { nodes: hgTip } },
  { name: 'branchmap', needs: 'read' },
  { name: 'capabilities', needs: 'read' },
  { name: 'changegroup', needs: 'read', args: { roots: NULL } },
  { name: 'changegroupsubset', needs: 'read', args: { bases: NULL, heads: hgTip } },
  { name: 'clonebundles', needs: 'read' },
  { name: 'clonebundles_manifest', needs: 'read' },
  { name: 'get_cached_bundle_inline', needs: 'read', args: { path: 'full.hg' } },
  { name: 'getbundle', needs: 'read' },
  { name: 'getlfile', needs: 'read', args: sha },
  { name: 'heads', needs: 'read' },
  { name: 'hello', needs: 'read' },
  { name: 'known', needs: 'read', args: { nodes: hgTip } },
  { name: 'lheads', needs: 'read' },
  { name: 'listkeys', needs: 'read', args: { namespace: 'bookmarks' } },
  { name: 'lookup', needs: 'read', args: { key: 'tip' } },
  { name: 'protocaps', needs: 'read', args: { caps: 'partial-pull' } },
  { name: 'pushkey', needs: 'write', args: noBookmark },
  { name: 'putlfile', needs: 'write', args: sha, upload: Buffer.from(LARGE) },
  { name: 'statlfile', needs: 'read', args: sha },
  { name: 'stream_out', needs: 'read' },
  { name: 'unbundle', needs: 'write', args: { heads: 'force' }, upload: Buffer.from('HG20\0\0\0\0\0\0\0\0') },
];

export const hgRows: Row[] = [
  ...hgCommands.map(({ name, needs, args, upload }): Row => ({
    name: `POST /{repo}?cmd=${name}`,
    needs,
    type: 'hg',
    ask: (who, repo) => hgCall(daemon, who, repo, name, args, upload),
    served: /^200/,
  })),
  {
    name: 'POST /{repo}?cmd=unheard_of',
    needs: 'write',
    type: 'hg',
    ask: (who, repo) => hgCall(daemon, who, repo, 'unheard_of'),
    served: /unknown command/,
  },
];
