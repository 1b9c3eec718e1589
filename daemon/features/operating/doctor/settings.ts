import type { Finding } from '../../../../schemas/methods/doctor.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { ok, problem, warning } from '../../findings.ts';

/** Settings that contradict each other or have no effect. Reads nothing, so every start can afford it. */
export function settingFindings(settings: Settings): Finding[] {
  const found = [...contradictions(settings)];
  return found.length > 0 ? found : [ok('settings', 'none contradicts another')];
}

function* contradictions(settings: Settings): Generator<Finding> {
  const { trusted_proxies, url_prefix, fixed } = settings;
  const canonical = URL.parse(settings.canonical_url);
  const hasProxies = trusted_proxies.length > 0;

  const forwarding = (['https_fixup', 'url_scheme_variable', 'remote_addr_variable'] as const).find(
    (name) => fixed.includes(name) && settings[name],
  );
  if (forwarding && !hasProxies) {
    const message = 'it is set, but forwarded headers count only from trusted_proxies, which is empty';
    yield warning(forwarding, message, "Name the proxy's address: trusted_proxies = 127.0.0.1");
  }
  if (trusted_proxies.some((network) => network.endsWith('/0'))) {
    const message = 'it holds every address, so any client can claim any address';
    yield problem('trusted_proxies', message, 'List only your proxies.');
  }

  const canonicalPath = canonical?.pathname.replace(/\/$/, '');
  if (canonicalPath !== undefined && canonicalPath !== url_prefix) {
    const message = `its path is "${canonicalPath}", but url_prefix is "${url_prefix}"`;
    yield warning('canonical_url', message, 'Give both the path at which people reach the server.');
  }
  const secureBy = (['force_https', 'use_htsts'] as const).find((name) => settings[name]);
  if (secureBy && canonical?.protocol === 'http:')
    yield warning(
      'canonical_url',
      `it starts with http://, though ${secureBy} is on`,
      'Start it with https://.',
    );
  if (settings.use_htsts && !hasProxies && !settings.force_https && !settings.tls_certificate) {
    const advice = 'Set trusted_proxies, force_https or tls_certificate.';
    yield warning('use_htsts', 'it has no effect, as no request is known to use HTTPS', advice);
  }
}
