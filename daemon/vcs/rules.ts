// What back ends ask of the site's rules: locks, protected branches, quotas, hooks and the journal of
// pulls. daemon/policy answers.
import type { RefChange } from '../../schemas/history.ts';

/** What a push does to a ref. `advance` includes creating it. */
export type RefEffect = 'advance' | 'rewrite' | 'addHead' | 'close' | 'delete';

/** Returns why the pusher may not do this, or undefined. */
export type RefGuard = (ref: Pick<RefChange, 'kind' | 'name'>, effect: RefEffect) => string | undefined;
