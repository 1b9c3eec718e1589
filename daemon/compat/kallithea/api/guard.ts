import { AppError } from '../../../../schemas/errors.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { parentOf } from '../../../../schemas/paths.ts';
import { atLeast } from '../../../../schemas/permissions.ts';
import type { ApiRule } from './api-method.ts';
import { type Call, doesNotExist } from './call.ts';
import { ApiError } from './errors.ts';

/** Whether the caller may have a repository of that name, by the check that our own methods make. */
export function mayPlaceRepo({ services, caller }: Call, name: string): boolean {
  try {
    services.access.checkPlace(caller, 'repo', name);
    return true;
  } catch (error) {
    if (error instanceof AppError) return false;
    throw error;
  }
}

function placeRefusal({ services }: Call, parent: string): ApiError {
  if (parent === '') return new ApiError('no permission to create top level repo');
  return new ApiError(
    services.catalog.findGroup(parent)
      ? `no permission to create repo in ${parent}`
      : `repo group \`${parent}\` not found`,
  );
}

/** Throws unless the rule holds. Where Kallithea says `Internal server error`, our own words stand. */
export function guard(call: Call, rule: ApiRule, args: Record<string, unknown>): void {
  const { services, caller, me } = call;
  if (!('param' in rule)) return services.access.check(caller, rule, {});
  const value = args[rule.param] as Ref | undefined;
  if (value === undefined) return;
  switch (rule.needs) {
    case 'adminToSet':
      if (call.isAdmin) return;
      throw new ApiError(`Only Kallithea admin can specify \`${rule.param}\` param`);
    case 'self':
      if (call.isAdmin || call.findUser(value)?.id === me.id) return;
      throw new ApiError('userid is not the same as your user');
    case 'repoPlace':
      if (mayPlaceRepo(call, String(value))) return;
      throw placeRefusal(call, parentOf(String(value)));
    default:
      if (atLeast(services.access.levelOn(call[rule.needs](value), caller), rule.level)) return;
      throw rule.refusal ? new ApiError(`${rule.refusal} ${value}`) : doesNotExist(rule.needs, value);
  }
}
