export const area = 'search';
