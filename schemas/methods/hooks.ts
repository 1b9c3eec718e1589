export const area = 'hooks';
