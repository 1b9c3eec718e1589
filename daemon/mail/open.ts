import type { Feature, Foundation } from '../feature.ts';
import { accountWriters } from '../registration/letters.ts';
import { passwordResetMethods } from '../registration/password-reset.ts';
import { registrationMethods } from '../registration/registration.ts';
import type { Reviews } from '../review/records.ts';
import { Courier } from './courier.ts';
import { ErrorReports } from './error-reports.ts';
import { Feed } from './feed.ts';
import { mailMethods } from './methods.ts';
import { Outbox } from './outbox.ts';
import { Preferences } from './preferences.ts';
import { reviewWriters } from './review-letters.ts';

/** Mail, with registration and the password reset, which are built on it. */
export function openMail(core: Foundation, reviews: Reviews): Feature {
  const preferences = new Preferences(core);
  const outbox = new Outbox(core, preferences);
  const courier = new Courier(core, outbox);
  const errorReports = new ErrorReports(core, outbox, courier);
  const feed = new Feed(core, outbox, { ...accountWriters(core), ...reviewWriters(core, reviews) });
  return {
    methods: [
      ...mailMethods(core, { outbox, courier, preferences }),
      ...registrationMethods(core, outbox),
      ...passwordResetMethods(core, outbox),
    ],
    start() {
      courier.start();
      return feed.start();
    },
    close: () => Promise.all([feed.stop(), errorReports.stop(), courier.stop()]),
  };
}
