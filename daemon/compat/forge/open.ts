import { AppError } from '../../../schemas/errors.ts';
import * as methods from '../../../schemas/methods/forge.ts';
import { FullName } from '../../../schemas/names.ts';
import { badUrl } from '../../base/outbound/urls.ts';
import { bind, type Feature } from '../../features/feature.ts';
import { ImportJobs, type JobParts } from './import-jobs.ts';
import { ForgeRecords, type ImportRecord } from './import/records.ts';

/** Imports from Gitea, Forgejo and GitHub. */
export function openForgeImport(parts: JobParts): Feature {
  const { jobs, urls, users, catalog, backends, reviewing } = parts;
  const records = new ForgeRecords(parts);
  const imports = new ImportJobs(parts, records);

  function describe(record: ImportRecord): methods.ForgeImport {
    const job = jobs.records.get(record.id);
    return { ...record, job: job ? jobs.describe(job) : null };
  }

  function requireImport(id: number): ImportRecord {
    const record = records.imports.get(id);
    if (record) return record;
    throw new AppError('not_found', `there is no import ${id}`, { field: 'id' });
  }

  /** People give the organisation's own page too. */
  function siteOf(text: string, owner: string): string {
    const { url, credentials } = urls.split(text, ['http', 'https']);
    if (credentials) throw badUrl('must hold no credentials; the token is given apart');
    const segments = url.pathname.split('/').filter(Boolean);
    if (url.hostname.endsWith('github.com') && segments.at(-1)?.toLowerCase() === owner.toLowerCase())
      segments.pop();
    return [url.origin, ...segments].join('/');
  }

  return {
    methods: [
      bind(methods.importForge, async ({ url, token, into: given, ...choices }, caller) => {
        backends.require('git');
        const into = FullName.safeParse(given ?? choices.owner).data;
        if (into === undefined)
          throw new AppError(
            'invalid_input',
            `into: is required, since \`${choices.owner}\` cannot name a group`,
            { field: 'into' },
          );
        for (const username of Object.values(choices.users)) users.requirePerson(username, 'users');
        return describe(
          await imports.start({ ...choices, url: siteOf(url, choices.owner), into }, token, caller),
        );
      }),

      bind(methods.getForgeImport, ({ id }) => describe(requireImport(id))),

      bind(methods.listForgeImports, (paging) => {
        const { items, next } = records.imports.page({ ...paging, descending: true });
        return { items: items.map(describe), next };
      }),

      bind(methods.listImportedRepos, ({ id, ...paging }) =>
        records.reports.page({ ...paging, index: 'import', prefixes: [[requireImport(id).id]] }),
      ),

      bind(methods.findForgePullRequest, ({ repo: ref, number }) => {
        const repo = catalog.requireRepo(ref);
        // The number of one that was made here is its id.
        const id =
          records.pullRequests.find('number', repo.id, number)?.id ??
          (records.pullRequests.get(number) ? 0 : number);
        if (reviewing.reviews.pullRequests.get(id)?.targetId === repo.id) return { id };
        throw new AppError('not_found', `\`${repo.name}\` has no pull request ${number}`, {
          field: 'number',
        });
      }),
    ],
  };
}
