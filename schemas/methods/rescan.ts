export const area = 'rescan';
