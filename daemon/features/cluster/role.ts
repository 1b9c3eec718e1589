import type { Role } from '../../base/store/role.ts';
import type { ClusterNode } from './node/node.ts';
import type { AsideSender } from './requests/asides.ts';
import { type Scopes, noLongerLeader } from './scopes/scopes.ts';

interface Parts {
  node: ClusterNode;
  scopes: Scopes;
  asides: AsideSender;
}

/** Decides who may write on this node, and sends the store's commits through the log. */
export function roleOf({ node, scopes, asides }: Parts): Role {
  /**
   * The server's own work, and a request that has begun to write, may go on for as long as the term lasts. Any other
   * request must find the node taking writes, and otherwise starts again on the leader.
   */
  function requireLeader(): void {
    const scope = scopes.current;
    const isFirstWrite = scope !== undefined && scope.writesSince === undefined;
    if (node.term && !scope?.needsLeader && (!isFirstWrite || node.takesWrites)) {
      if (isFirstWrite) scopes.addWriter(scope);
      return;
    }
    if (isFirstWrite) scope.needsLeader = true;
    throw noLongerLeader();
  }

  return {
    get isLeader() {
      return node.takesWrites;
    },
    requireLeader,
    async commit(change) {
      requireLeader();
      return node.term!.commit(change);
    },
    sendAside: (aside) => asides.add(aside),
  };
}
