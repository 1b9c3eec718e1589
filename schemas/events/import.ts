export const importEvents = {};
