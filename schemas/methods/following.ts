export const area = 'following';
