export const rawSettings = {};
