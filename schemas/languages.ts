/** The pages are written in the first. The others have a catalogue in admin-ui/locales. */
export const languages = ['en', 'de', 'fr', 'ja'] as const;
export type Language = (typeof languages)[number];
