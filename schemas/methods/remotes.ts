export const area = 'remotes';
