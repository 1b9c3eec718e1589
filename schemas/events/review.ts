export const reviewEvents = {};

export const reviewReadersEvents = [] as const;
