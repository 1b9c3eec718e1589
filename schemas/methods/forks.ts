export const area = 'forks';
