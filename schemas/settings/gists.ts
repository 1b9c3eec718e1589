export const gistsSettings = {};
