export const area = 'sign-in';
