/** What a form of clone URLs may hold in braces. */
export const clonePlaceholders = [
  'scheme',
  'user',
  'netloc',
  'hostname',
  'prefix',
  'repo',
  'repoid',
] as const;
export const sshPlaceholders = [...clonePlaceholders, 'system_user', 'port'] as const;

/** Why no clone URL can come of it. An empty one stands for the default. */
export function templateProblem(template: string, known: readonly string[]): string | undefined {
  if (template === '') return undefined;
  const unknown = /\{[^{}]*\}?|\}/.exec(
    known.reduce((rest, name) => rest.replaceAll(`{${name}}`, ''), template),
  );
  if (unknown) return `holds ${unknown[0]}, which is none of ${known.map((name) => `{${name}}`).join(', ')}`;
  return /\{repo(id)?\}/.test(template) ? undefined : 'must hold {repo} or {repoid}';
}
