import { hostname } from 'node:os';
import { AppError, systemErrorCode } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { Limiter } from '../../base/system/limiter.ts';
import { type ProgramResult, runProgram } from '../../base/system/program.ts';
import type { ChainValues } from './chain-settings.ts';
import { type Identity, type SignInMethod, withoutRealm } from './method.ts';

const TIMEOUT_MS = 30_000;

async function run(program: string, args: string[], input?: string): Promise<ProgramResult> {
  try {
    return await runProgram(program, args, {
      input,
      signal: AbortSignal.timeout(TIMEOUT_MS),
      env: { LC_ALL: 'C' },
    });
  } catch (error) {
    const why = systemErrorCode(error) === 'ENOENT' ? 'is not installed' : `did not finish: ${String(error)}`;
    throw new AppError('unavailable', `\`${program}\` ${why}`);
  }
}

/** Reads the comment field of a Unix account. */
export async function namesIn(
  gecos: string,
  pattern: string,
): Promise<Pick<Identity, 'firstName' | 'lastName'>> {
  const { RE2JS } = await import('re2js');
  let compiled: ReturnType<typeof RE2JS.compile>;
  try {
    compiled = RE2JS.compile(pattern);
  } catch {
    throw new AppError('invalid_input', 'auth_pam_gecos is not a regular expression', {
      field: 'auth_pam_gecos',
    });
  }
  const matcher = compiled.matcher(gecos.replace(/,+$/, ''));
  if (!matcher.find()) {
    const [firstName, ...others] = gecos.split(',')[0]!.split(' ');
    return { firstName, lastName: others.join(' ') };
  }
  const group = (name: string): string | undefined =>
    name in compiled.namedGroups() ? (matcher.group(name) ?? undefined) : undefined;
  return { firstName: group('first_name'), lastName: group('last_name') };
}

/** The machine's own accounts. Node cannot call PAM, so a helper program does. */
export function pamMethod(values: ChainValues, { auth_pam_helper: helper }: Settings): SignInMethod {
  const limiter = new Limiter(4);

  async function describe(login: string): Promise<Identity> {
    const [name, , , , gecos = ''] = (await run('getent', ['passwd', login])).stdout.toString().split(':');
    // getent takes a number for a user id.
    const isKnown = name?.toLowerCase() === login.toLowerCase();
    const username = isKnown ? name : login;
    const groups = isKnown ? (await run('id', ['-Gnz', username])).stdout.toString().split('\0') : [];
    return {
      method: 'pam',
      username: withoutRealm(username),
      login: username,
      externName: username,
      // Unix tells `Ann` from `ann`, and we do not.
      isNameShared: true,
      firstEmail: `${username}@${hostname()}`,
      ...(isKnown && (await namesIn(gecos, values.auth_pam_gecos))),
      // The first is the primary group, which is usually the user's own.
      groups: groups.slice(1).filter(Boolean),
    };
  }

  return {
    async checkPassword(login, password, note) {
      // The name must not pass for an option, and a second line would answer PAM's next question.
      if (!/^(?![-\s])\P{C}{1,255}$/u.test(login) || /[\0\n\r]/.test(password)) return undefined;
      const args = [values.auth_pam_service, login, 'authenticate', 'acct_mgmt'];
      const { exitCode, stderr } = await limiter.run(() => run(helper, args, `${password}\n`));
      if (exitCode === 0) return describe(login);
      return note(`PAM refuses: ${stderr.trim().split(': ').at(-1)}`);
    },

    async probe(note) {
      await run(helper, []);
      await namesIn('', values.auth_pam_gecos);
      note(`\`${helper}\` is installed`);
    },
  };
}
