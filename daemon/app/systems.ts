import type { RepoType } from '../../schemas/history.ts';
import { openGit } from '../backends/git/backend.ts';
import { openMercurial } from '../backends/hg/backend.ts';
import type { OpenBackend } from '../vcs/contract/backend.ts';

export const backendOpeners: Record<RepoType, OpenBackend> = { git: openGit, hg: openMercurial };
