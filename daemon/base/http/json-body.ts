import type { z } from 'zod';
import { AppError } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { parseJson } from '../system/parse-json.ts';
import type { HttpRequest } from './exchange.ts';

/** Reads a request's body under the limits of the API. */
export async function readJsonBody<Value>(
  request: HttpRequest,
  shape: z.ZodType<Value>,
  settings: Settings,
): Promise<Value> {
  const bytes = await request.body.collect(settings.max_rpc_size, 'max_rpc_size');
  let value: unknown;
  try {
    value = parseJson(bytes, settings.max_rpc_depth);
  } catch (error) {
    throw error instanceof SyntaxError ? new AppError('invalid_input', error.message) : error;
  }
  const parsed = shape.safeParse(value);
  if (parsed.success) return parsed.data;
  const { path, message } = parsed.error.issues[0]!;
  throw new AppError('invalid_input', `${path.join('.') || 'the request'}: ${message}`);
}
