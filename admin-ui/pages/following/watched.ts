export const watchedSection = (): unknown => '';
