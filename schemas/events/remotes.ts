export const remoteEvents = {};

export const remoteReadersEvents = [] as const;
