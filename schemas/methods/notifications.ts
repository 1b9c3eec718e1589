export const area = 'notifications';
