import { until } from '../../../../support/fixtures.ts';
import { resetLinkOf, startSmtp } from '../../../../support/smtp.ts';

const smtp = await startSmtp();
const browserSecret = 'a-secret-of-the-browser';

export const settings = { ...smtp.settings, registration: 'automatic' };

export const openToReaders = [
  'account.register',
  'account.requestPasswordReset',
  'account.resetPassword',
  'mail.updatePreferences',
];

async function askForReset({ daemon, caller }) {
  const email = `${caller.username}@example.com`;
  await daemon.rpc('account.requestPasswordReset', { email, browserSecret }, null);
  return email;
}

async function refusedMail(scene) {
  smtp.refusals.set(`${scene.caller.username}@example.com`, 550);
  const email = await askForReset(scene);
  const find = async () => (await scene.daemon.rpc('mail.list')).items.find(({ to }) => to === email);
  return { id: (await until(find, 'the mail to be queued')).id };
}

export const byMethod = {
  'account.requestPasswordReset': () => ({ browserSecret }),
  async 'account.resetPassword'(scene) {
    const { params } = resetLinkOf(await smtp.take(await askForReset(scene)));
    scene.make.noteSecrets(params.token);
    return { ...params, browserSecret };
  },
  async 'mail.list'(scene) {
    await refusedMail(scene);
  },
  'mail.retry': refusedMail,
  'mail.discard': refusedMail,
};
