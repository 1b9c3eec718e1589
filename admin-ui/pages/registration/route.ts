import type { Page } from '../../parts/layout.ts';
import { confirmationPage, requestPage } from './password-reset.ts';
import { registerPage } from './register.ts';

export function route([, name]: string[]): Page {
  if (name === 'register') return registerPage();
  return name === 'password_reset' ? requestPage() : confirmationPage();
}
