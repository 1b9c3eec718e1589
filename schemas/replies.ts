import { AppError, type ErrorCode, type ErrorDetails, errorKinds } from './errors.ts';

/** A JSON-RPC response. */
export interface Reply {
  result?: unknown;
  error?: { code: number; message: string; data?: ErrorDetails & { code?: ErrorCode } };
}

/** Throws an error reply. Those of the protocol itself, such as an unknown method, count as `invalid_input`. */
export function resultOf({ result, error }: Reply): unknown {
  if (!error) return result;
  const codes = Object.keys(errorKinds) as ErrorCode[];
  const code = codes.find((each) => errorKinds[each].rpc === error.code) ?? 'invalid_input';
  throw AppError.fromData({ ...error.data, code, message: error.message });
}
