export const mailPreferencesSection = (): unknown => '';
