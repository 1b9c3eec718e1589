export const area = 'registration';
