export const followingEvents = {};

export const followingReadersEvents = [] as const;
