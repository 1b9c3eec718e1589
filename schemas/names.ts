import { z } from 'zod';
import { DEFAULT_USERNAME, foldName } from './paths.ts';

export * from './paths.ts';

/** A number is an id; a string is always a name. */
const reference = (what: string): z.ZodType<string | number, string | number> =>
  z
    .union([z.string(), z.int()], { error: `must be the name or the id of a ${what}` })
    .describe(`Name or id of the ${what}.`);

export const UserRef = reference('user');
export const RepoRef = reference('repository');
export const RepoGroupRef = reference('repository group');
export const UserGroupRef = reference('user group');
export type Ref = string | number;

export const Username = z
  .string()
  .max(255)
  .regex(/^\w[\w.-]*$/, 'may hold only letters, digits, "_", "." and "-", and not start with "." or "-"')
  .refine((name) => ![DEFAULT_USERNAME, 'new_user'].includes(name.toLowerCase()), 'is reserved');

export const UserGroupName = z
  .string()
  .max(255)
  .regex(/^[a-z\d][\w.-]*$/i, 'must start with a letter or digit, and hold only those, "_", "." and "-"')
  .refine((name) => name.toLowerCase() !== DEFAULT_USERNAME, 'is reserved');

export const Email = z
  .string()
  .trim()
  .toLowerCase()
  .max(255)
  .regex(/^[^\s\p{Cc}\p{Cs}@<>,;"]+@[^\s\p{Cc}\p{Cs}@<>,;"]+$/u, 'must be an e-mail address');

export const Password = z.string().min(6, 'must have at least 6 characters').max(1024);

/** Half a surrogate pair is refused too: the store would give back other text than it was given. */
export const Line = z
  .string()
  .max(255)
  .regex(/^[^\p{Cc}\p{Cs}]*$/u, 'must be one line of text');
export const Description = z.string().max(10_000);

/** File systems allow 255 bytes, and the folder of a deleted repository gains a prefix of 28. */
const LONGEST_SEGMENT_BYTES = 220;
const LONGEST_PATH_BYTES = 1000;
const TOP_LEVEL_ROUTES = ['_admin', '_static', 'about', 'favicon.ico', 'robots.txt', 'my_pullrequests'];

const byteLength = (text: string): number => new TextEncoder().encode(text).length;

function segmentProblem(segment: string): string | undefined {
  if (segment === '') return 'must not be empty, nor have an empty part';
  const bad = /[\s\p{C}`?=[\]\\;'"<>,/~!@#$%^&*()+{}|:]/u.exec(segment);
  if (bad) return `must not hold ${JSON.stringify(bad[0])}`;
  if (/--|^-|-$/.test(segment)) return 'must not start or end with "-", nor hold "--"';
  if (segment.startsWith('.')) return 'must not start with "."';
  if (/\.git$/i.test(segment)) return 'must not end with ".git", which any Git URL may add';
  if (/^_\d+$/.test(segment)) return 'must not look like "_12", which is how URLs give an id';
  if (segment.startsWith('rm__')) return 'must not start with "rm__", which marks deleted repositories';
  if (byteLength(segment) > LONGEST_SEGMENT_BYTES) return `has a part over ${LONGEST_SEGMENT_BYTES} bytes`;
  return undefined;
}

/** Why this cannot be the full name of a repository or group, which is both its URL and its folder. */
export function pathProblem(path: string): string | undefined {
  // Some letters are longer in lower case, which is how names are indexed.
  if (Math.max(byteLength(path), byteLength(foldName(path))) > LONGEST_PATH_BYTES)
    return `is over ${LONGEST_PATH_BYTES} bytes`;
  const segments = path.split('/');
  if (TOP_LEVEL_ROUTES.includes(segments[0]?.toLowerCase() ?? '')) return 'is the address of a built-in page';
  if (/(^|\/)(info\/refs|git-upload-pack|git-receive-pack)$/.test(path)) return 'ends like a Git request';
  return segments.map(segmentProblem).find(Boolean);
}

export const FullName = z
  .string()
  .normalize('NFC')
  .superRefine((path, context) => {
    const message = pathProblem(path);
    if (message) context.addIssue({ code: 'custom', message });
  })
  .describe('Group path and name, such as `team/site`.');
