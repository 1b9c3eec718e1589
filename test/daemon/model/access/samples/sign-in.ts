import { TOTP } from 'otpauth';
import { softPasskey } from '../../../../support/passkey.ts';

const secret = 'A'.repeat(32);
const enabling = ({ caller }) => ({
  secret,
  code: new TOTP({ secret }).generate(),
  password: caller.password,
});

async function newPasskey({ daemon, caller }) {
  const device = softPasskey(daemon);
  return {
    device,
    passkey: device.create(await daemon.rpc('passkey.prepare', { password: caller.password }, caller)),
  };
}

async function addedPasskey(scene) {
  const { device, passkey } = await newPasskey(scene);
  return { device, ...(await scene.daemon.rpc('passkey.add', { passkey }, scene.caller)) };
}

export const byMethod = {
  'passkey.prepare': ({ caller }) => ({ password: caller.password }),
  'passkey.add': async (scene) => ({ passkey: (await newPasskey(scene)).passkey }),
  async 'passkey.remove'(scene) {
    const { id, recoveryCodes } = await addedPasskey(scene);
    return { id, code: recoveryCodes[0] };
  },
  async 'session.signInWithPasskey'(scene) {
    const { device } = await addedPasskey(scene);
    return { passkey: device.get(await scene.daemon.rpc('passkey.challenge', {}, null)) };
  },
  'secondFactor.enable': enabling,
  async 'secondFactor.renewRecoveryCodes'(scene) {
    const { recoveryCodes } = await scene.daemon.rpc('secondFactor.enable', enabling(scene), scene.caller);
    return { code: recoveryCodes[0] };
  },
};

export const openToReaders = [
  'passkey.prepare',
  'passkey.add',
  'passkey.remove',
  'session.signInWithPasskey',
  'secondFactor.disable',
  'secondFactor.enable',
  'secondFactor.renewRecoveryCodes',
];

export const returnsSecret = ['secondFactor.prepare'];
