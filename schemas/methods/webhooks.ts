export const area = 'webhooks';
