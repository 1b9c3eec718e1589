import { duration, type Setting, text } from './kinds.ts';

function url(about: string, ...schemes: string[]): Setting<string> {
  const fits = (value: string): boolean => schemes.some((scheme) => value.startsWith(`${scheme}://`));
  return {
    ...text('', about),
    expects: `a URL that starts with ${schemes.map((scheme) => `${scheme}://`).join(' or ')}`,
    parse: (value) => (value === '' || fits(value) ? value : undefined),
  };
}

/** Without a path or credentials, and in one spelling. */
function origin(about: string): Setting<string> {
  function parse(value: string): string | undefined {
    const parsed = URL.parse(value);
    const isPlain = parsed && /^https?:$/.test(parsed.protocol) && parsed.href === `${parsed.origin}/`;
    return value === '' ? value : isPlain ? parsed.origin : undefined;
  }
  return { ...text('', about), expects: 'a URL without a path, such as http://10.0.0.1:5000', parse };
}

export const clusterSettings = {
  cluster_url: url(
    'Makes this daemon a node of the [cluster](cluster.md) whose log is in this PostgreSQL database.',
    'postgresql',
    'postgres',
  ),
  cluster_objects: {
    ...text(
      '',
      "Where the cluster keeps repositories' files: `s3://bucket/prefix`, or a folder that all nodes share.",
    ),
    expects: 's3://bucket/prefix or an absolute path',
    parse: (value) => (/^(|\/.*|s3:\/\/[\w.-]+(\/[\w./-]*)?)$/.test(value) ? value : undefined),
  } satisfies Setting<string>,
  cluster_s3_endpoint: origin('The S3 server, if it is not AWS.'),
  cluster_address: origin('The URL at which the other nodes reach this one.'),
  cluster_lease: duration('8s', 'Another node takes over from a leader that is silent for this long.'),
  cluster_snapshot_interval: duration(
    '1h',
    'How often the leader takes a snapshot, shortens the log, and deletes the objects that have been unused since the last time.',
  ),
};
