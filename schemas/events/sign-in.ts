export const signInEvents = {};
