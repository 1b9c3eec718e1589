import { AppError } from '../../schemas/errors.ts';
import { disableSecondFactor, getSecondFactor } from '../../schemas/methods/second-factor.ts';
import { getSignInSettings, updateSignInSettings } from '../../schemas/methods/sign-in.ts';
import { getUser, updateUser } from '../../schemas/methods/users.ts';
import { Password } from '../../schemas/names.ts';
import { chainSettings } from '../../schemas/settings/sign-in.ts';
import { callMethod, type Client, withClient } from './client.ts';
import { type DataOptions, warnOnce } from './options.ts';
import { Prompts, refusalBy } from './prompts.ts';
import { printLine } from './terminal.ts';

/** A password is of no use while the method that checks it is off. */
async function allowPasswords(client: Client): Promise<void> {
  const settings = await callMethod(client, getSignInSettings, {});
  const textOf = (name: string): string => settings.find((setting) => setting.name === name)?.value ?? '';
  const methods = chainSettings.auth_plugins.parse(textOf('auth_plugins')) ?? [];
  const values = {
    ...(!methods.includes('internal') && { auth_plugins: ['internal', ...methods].join(', ') }),
    ...(textOf('auth_internal_enabled') === 'false' && { auth_internal_enabled: true }),
  };
  if (Object.keys(values).length === 0) return;
  try {
    await callMethod(client, updateSignInSettings, { values });
    printLine('Switched the sign-in method `internal` on, for all local accounts.');
  } catch (error) {
    if (!(error instanceof AppError)) throw error;
    throw new AppError(
      error.code,
      `the password is set, but the sign-in method \`internal\` is off: ${error.message}`,
    );
  }
}

/** Also activates the account, makes it local and drops its second factor: whoever can run this could edit the store. */
export async function resetPassword(name: string | undefined, options: DataOptions): Promise<void> {
  await withClient(options, async (client) => {
    const { id, username, active, externType, networks } = await callMethod(client, getUser, { user: name });
    const password = await new Prompts().password({
      message: `New password for ${username}`,
      problem: refusalBy(Password),
      silence: 'nothing was changed',
    });
    await callMethod(client, updateUser, { user: id, password, active: true, externType: 'internal' });
    printLine(`Set the password of ${username}, and ended their sessions.`);
    if (!active) printLine('Made the account active.');
    if (!['', 'internal'].includes(externType))
      printLine(`The account is now a local one, no longer of ${externType}.`);
    if ((await callMethod(client, getSecondFactor, { user: id })).enabledAt !== null) {
      await callMethod(client, disableSecondFactor, { user: id });
      printLine('Switched its second factor off.');
    }
    if (networks.length > 0)
      warnOnce(`${username} may connect only from ${networks.join(', ')} and everyone's networks`);
    await allowPasswords(client);
  });
}
