export const proxySettings = {};
