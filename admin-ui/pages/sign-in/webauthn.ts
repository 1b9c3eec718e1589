// The browser's half of passkeys.
import { msg } from '@lit/localize';
import {
  browserSupportsWebAuthn,
  type PublicKeyCredentialCreationOptionsJSON,
  type PublicKeyCredentialRequestOptionsJSON,
  startAuthentication,
  startRegistration,
} from '@simplewebauthn/browser';
import { AppError } from '../../../schemas/errors.ts';
import type { PasskeyAnswer } from '../../../schemas/methods/second-factor.ts';
import { call, type Params } from '../../data/rpc.ts';

/** Browsers have them only over HTTPS or at `localhost`, and never at an IP address. */
export const canUsePasskeys = (): boolean =>
  browserSupportsWebAuthn() && !/^[\d.]+$|^\[/.test(location.hostname);

/** Replaces the browser's own error messages, which only refer to the WebAuthn standard. */
async function withPlainErrors(ceremony: Promise<{ id: string; response: object }>): Promise<PasskeyAnswer> {
  try {
    const answer = await ceremony;
    return { ...answer, response: { ...answer.response } };
  } catch (error) {
    const messages: Record<string, string> = {
      NotAllowedError: msg('No passkey answered. It was cancelled, or took too long.'),
      InvalidStateError: msg('This device already has a passkey for your account.'),
      SecurityError: msg(
        "Passkeys work only at this server's own address, which the setting canonical_url names.",
      ),
    };
    const message = error instanceof Error && messages[error.name];
    throw message ? new AppError('cancelled', message) : error;
  }
}

export const createPasskey = (options: object): Promise<PasskeyAnswer> =>
  withPlainErrors(startRegistration({ optionsJSON: options as PublicKeyCredentialCreationOptionsJSON }));

export async function usePasskey(whose: Params<'passkey.challenge'> = {}): Promise<PasskeyAnswer> {
  const { options } = await call('passkey.challenge', whose);
  return withPlainErrors(
    startAuthentication({ optionsJSON: options as object as PublicKeyCredentialRequestOptionsJSON }),
  );
}
