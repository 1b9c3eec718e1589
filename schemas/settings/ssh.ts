export const sshSettings = {};
