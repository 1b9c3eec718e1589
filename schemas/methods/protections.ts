export const area = 'protections';
