export const area = 'second-factor';
