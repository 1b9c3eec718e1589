import { TOTP } from 'otpauth';

const secret = 'A'.repeat(32);
const enabling = ({ caller }) => ({
  secret,
  code: new TOTP({ secret }).generate(),
  password: caller.password,
});

export const byMethod = {
  'secondFactor.enable': enabling,
  async 'secondFactor.renewRecoveryCodes'(scene) {
    const { recoveryCodes } = await scene.daemon.rpc('secondFactor.enable', enabling(scene), scene.caller);
    return { code: recoveryCodes[0] };
  },
};

export const openToReaders = [
  'secondFactor.disable',
  'secondFactor.enable',
  'secondFactor.renewRecoveryCodes',
];

export const returnsSecret = ['secondFactor.prepare'];
