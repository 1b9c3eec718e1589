export const area = 'locks';
