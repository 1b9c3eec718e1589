import { z } from 'zod';
import { Done, method } from '../method.ts';
import { RepoRef } from '../names.ts';

export const subscribe = method('events.subscribe', {
  summary: 'Starts notifications on `/_admin/ws`, in place of any earlier subscription of that socket.',
  effect: 'read',
  permission: [{ needs: 'visit' }, { needs: 'repo', param: 'repo', level: 'read' }],
  params: {
    after: z.int().min(0).optional().describe('First sends the events that follow the one with this id.'),
    repo: RepoRef.optional().describe('Only the events and pushes of this repository, by name or id.'),
    types: z.array(z.string().max(100)).max(100).optional().describe('Only events of these types.'),
    pushes: z.boolean().default(false).describe('Also sends the progress of pushes.'),
  },
  result: z.object({ cursor: z.int().describe('Id of the newest event.') }),
});

export const unsubscribe = method('events.unsubscribe', {
  summary: 'Stops the notifications on `/_admin/ws`.',
  effect: 'read',
  permission: [{ needs: 'nothing' }],
  params: {},
  result: Done,
});

export const discover = method('rpc.discover', {
  summary: 'Returns the OpenRPC document of this API.',
  effect: 'read',
  permission: [{ needs: 'visit' }],
  scopedKeys: true,
  params: {},
  result: z.record(z.string(), z.unknown()),
});
