export const monitoringSettings = {};
