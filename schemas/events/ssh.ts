export const sshEvents = {};
