import type { History } from '../../../vcs/contract/history.ts';

/**
 * Runs `confirm` after each async call, and fails if that throws. Streams need no check: their ids come
 * from such calls.
 */
export function confirmed(history: History, confirm: () => void): History {
  return new Proxy(history, {
    get(target, name) {
      const member: unknown = Reflect.get(target, name);
      if (typeof member !== 'function') return member;
      return (...args: unknown[]): unknown => {
        const result: unknown = Reflect.apply(member, target, args);
        return result instanceof Promise ? result.finally(confirm) : result;
      };
    },
  });
}
