export const statisticsSettings = {};
