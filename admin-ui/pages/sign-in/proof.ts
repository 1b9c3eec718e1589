// Asks for the second factor before a change to it.
import { msg } from '@lit/localize';
import type { SecondFactorProof } from '../../../schemas/methods/second-factor.ts';
import type { Result } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { copyBlock } from '../../parts/copy.ts';
import { formDialog } from '../../parts/dialog.ts';
import { type Field, textField } from '../../parts/fields.ts';
import { showMessage } from '../../parts/modal.ts';
import { notice } from '../../parts/states.ts';
import { codeField } from './code-field.ts';
import { canUsePasskeys, usePasskey } from './webauthn.ts';

export type SecondFactorState = Result<'secondFactor.get'>;

const offersPasskey = ({ passkeyCount }: SecondFactorState): boolean => passkeyCount > 0 && canUsePasskeys();

export const proofField = (state: SecondFactorState): Field<string> =>
  offersPasskey(state)
    ? codeField(msg('Leave it empty to confirm with a passkey. A recovery code works too.'), false)
    : codeField();

export const proofFrom = async (code: string | undefined): Promise<SecondFactorProof> =>
  code ? { code } : { passkey: await usePasskey() };

export const ownPasswordField = (): Field<string> =>
  textField({
    label: msg('Your password'),
    type: 'password',
    required: true,
    autocomplete: 'current-password',
  });

export const showRecoveryCodes = ({ recoveryCodes }: { recoveryCodes: string[] }): void =>
  showMessage(msg('Your recovery codes'), [
    notice(
      'warn',
      msg('Keep them apart from your phone. Each signs you in once, and they are not shown again.'),
    ),
    copyBlock(recoveryCodes.join('\n'), msg('the recovery codes')),
  ]);

interface Removal {
  title: string;
  text: string;
  action: string;
  run(proof: SecondFactorProof): Promise<unknown>;
}

/** Users who remove their own must prove the second factor. An administrator who removes another's only confirms. */
export function confirmRemoval(state: SecondFactorState, user: number, removal: Removal): void {
  const isOwn = user === session().user?.id;
  formDialog({
    ...removal,
    text: isOwn ? removal.text : [removal.text, ' ', msg('Make sure that it is really they who ask.')],
    danger: true,
    fields: { code: isOwn ? proofField(state) : undefined },
    submit: async ({ code }) => removal.run(isOwn ? await proofFrom(code) : {}),
  });
}
