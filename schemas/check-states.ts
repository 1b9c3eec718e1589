// Apart from review.ts, so that the browser can have these without zod.

/** The worst first. */
export const checkStates = ['failure', 'error', 'pending', 'success'] as const;
export type CheckState = (typeof checkStates)[number];

export const worstState = (results: readonly { state: CheckState }[]): CheckState | null =>
  checkStates.find((state) => results.some((result) => result.state === state)) ?? null;
