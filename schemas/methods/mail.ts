export const area = 'mail';
