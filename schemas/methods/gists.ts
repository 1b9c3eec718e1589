export const area = 'gists';
