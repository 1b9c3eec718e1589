export const mailEvents = {};
