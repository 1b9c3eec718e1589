export const area = 'sessions';
