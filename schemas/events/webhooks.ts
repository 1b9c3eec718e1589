export const webhookEvents = {};

export const webhookReadersEvents = [] as const;
