import { msg } from '@lit/localize';
import { changeQuery, href, navigate, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call, type Result } from '../../data/rpc.ts';
import { form } from '../../parts/form.ts';
import type { Page } from '../../parts/layout.ts';
import { notice } from '../../parts/states.ts';
import { toast } from '../../parts/toast.ts';
import { view } from '../../parts/view.ts';
import { profileFields } from '../account/profile-fields.ts';
import { cardWithWayBack, passwordFields, requireSame, withText } from './parts.ts';

type Options = Result<'account.getOptions'>;

function registrationForm(): unknown {
  const { username, email, ...names } = profileFields();
  return form({
    fields: {
      username: { ...username, half: false },
      email: { ...email, half: false },
      ...names,
      ...passwordFields(msg('Password')),
    },
    action: msg('Create account'),
    async submit({ repeated, ...values }) {
      requireSame(values.password, repeated);
      const { active } = await call('account.register', values);
      if (!active) return changeQuery({ waiting: 1 });
      toast(msg('Your account is ready. Sign in with it.'));
      navigate(href('_admin/login'));
    },
  });
}

function content({ registration, sendsMail }: Options): unknown {
  if (queryValue('waiting'))
    return notice(
      'info',
      sendsMail
        ? msg('Your account waits for an administrator. You will get a mail once it is active.')
        : msg('Your account waits for an administrator. You can sign in once it is active.'),
    );
  if (registration === 'off') return notice('info', msg('Here, only an administrator can make an account.'));
  if (registration === 'automatic') return registrationForm();
  return withText(msg('An administrator has to approve a new account.'), registrationForm());
}

/** `content` is wrapped anew each time, so that the view is drawn again when only the address changed. */
export const registerPage = (): Page =>
  cardWithWayBack(
    msg('Create an account'),
    view(source('account.getOptions', {}), (options) => content(options)),
  );
