export const textSettings = {};
