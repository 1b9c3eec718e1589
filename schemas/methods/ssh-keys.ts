export const area = 'ssh-keys';
