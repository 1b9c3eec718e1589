export const area = 'upkeep';
