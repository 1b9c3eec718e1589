export const gistsEvents = {};

export const gistsReadersEvents = [] as const;
