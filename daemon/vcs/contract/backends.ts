import { AppError } from '../../../schemas/errors.ts';
import { RepoType } from '../../../schemas/history.ts';
import type { Backend, BackendParts, OpenBackend } from './backend.ts';

export const systemNames: Record<RepoType, string> = { git: 'Git', hg: 'Mercurial' };

const clientAgents: Record<RepoType, RegExp> = { git: /^J?git\//i, hg: /^mercurial\// };

/** The back ends that are on, and why the others are not. */
export class Backends {
  readonly #found: Map<RepoType, Backend | string>;

  constructor(found: Map<RepoType, Backend | string>) {
    this.#found = found;
  }

  static async open(openers: Record<RepoType, OpenBackend>, parts: BackendParts): Promise<Backends> {
    const open = async (type: RepoType): Promise<Backend | string> => {
      if (!parts.settings[`${type}_enabled`]) return `switched off by ${type}_enabled`;
      try {
        return await openers[type](parts);
      } catch (error) {
        if (!(error instanceof AppError)) throw error;
        parts.log.warn({ reason: error.message }, `${systemNames[type]} is unavailable`);
        return error.message;
      }
    };
    const found = await Promise.all(RepoType.options.map(async (type) => [type, await open(type)] as const));
    const backends = new Backends(new Map(found));
    if (backends.available.length > 0) return backends;
    throw new AppError('unavailable', `nothing to serve. ${backends.describe().join('. ')}`);
  }

  get available(): Backend[] {
    return [...this.#found.values()].filter((backend) => typeof backend !== 'string');
  }

  /** Undefined if it is off. */
  find(type: RepoType): Backend | undefined {
    const backend = this.#found.get(type);
    return typeof backend === 'object' ? backend : undefined;
  }

  /** That type if it is on, or else the one that is. */
  prefer(preferred: RepoType): RepoType {
    return (this.find(preferred) ?? this.available[0]!).type;
  }

  get states(): { type: RepoType; version: string | null; problem: string | null }[] {
    return [...this.#found].map(([type, backend]) =>
      typeof backend === 'string'
        ? { type, version: null, problem: backend }
        : { type, version: backend.version, problem: null },
    );
  }

  require(type: RepoType): Backend {
    const backend = this.#found.get(type);
    if (typeof backend === 'object') return backend;
    throw new AppError('unavailable', `${systemNames[type]} is off on this server: ${backend}`, {
      field: 'type',
    });
  }

  /** Names the system that this client speaks, if it is off. */
  missingFor(userAgent: string): string | undefined {
    const state = this.states.find(({ type, problem }) => problem && clientAgents[type].test(userAgent));
    return state && systemNames[state.type];
  }

  /** A line for each system. */
  describe(): string[] {
    return this.states.map(
      ({ type, version, problem }) => `${systemNames[type]} ${version ?? `is off: ${problem}`}`,
    );
  }

  async close(): Promise<void> {
    await Promise.all(this.available.map((backend) => backend.close()));
  }
}
