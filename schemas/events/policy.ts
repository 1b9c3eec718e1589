export const policyEvents = {};

export const policyReadersEvents = [] as const;
