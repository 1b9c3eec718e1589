export const area = 'quotas';
