import { msg, str } from '@lit/localize';
import { html, nothing } from 'lit';
import type { RemoteAccess, SshDetails } from '../../../schemas/methods/remotes.ts';
import { call } from '../../data/rpc.ts';
import { actionButton } from '../buttons.ts';
import { copyBlock } from '../copy.ts';
import type { Ask } from '../form.ts';
import { badge } from '../layout.ts';
import { agreesTo, type Question } from '../modal.ts';

const keyBlock = ({ publicKey }: SshDetails): unknown => copyBlock(publicKey, msg('the public key'));

const question = (url: string, details: SshDetails): Question => ({
  title: msg(str`Connect to ${url}?`),
  text: msg('First add this key to the repository or to an account on the other server.'),
  details: html`${keyBlock(details)}
    <p>
      ${msg('The host shows the key below. Compare it with the one that its owners publish; no other will be accepted.')}
    </p>
    <p><code>${details.hostKey}</code></p>`,
  action: msg('Trust and connect'),
});

/** For an `ssh://` URL, shows both keys, and returns the host's once the user trusts it. */
export async function trustedHostKey(url: string | undefined, ask: Ask): Promise<string | undefined> {
  if (!url || !/^ssh:\/\//i.test(url)) return undefined;
  const details = await call('remote.prepareSsh', { url });
  await ask(question(url, details));
  return details.hostKey;
}

export const remoteAddress = ({ url, hasCredentials }: RemoteAccess): unknown =>
  html`<code>${url}</code> ${hasCredentials ? badge(msg('With credentials')) : nothing}`;

/** Rows for `facts`. `save` stores the key of a host that has got a new one. */
export function sshFacts(
  { url, ssh }: RemoteAccess,
  save: (hostKey: string) => Promise<unknown>,
): [string, unknown][] {
  if (!ssh) return [];
  const renew = async (): Promise<void> => {
    const { hostKey } = await call('remote.prepareSsh', { url });
    if (await agreesTo(question(url, { ...ssh, hostKey }))) await save(hostKey);
  };
  return [
    [msg('Signs in with'), keyBlock(ssh)],
    [
      msg('Host key'),
      html`<code>${ssh.hostKey}</code>
        ${actionButton({ label: msg('Ask the host again'), tone: 'quiet' }, renew)}`,
    ],
  ];
}
