/** Below the sign-in form. */
export const accountLinks = (): unknown => '';
