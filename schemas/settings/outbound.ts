export const outboundSettings = {};
