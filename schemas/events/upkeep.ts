export const upkeepEvents = {};
