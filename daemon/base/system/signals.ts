/**
 * Aborts `controller` as soon as one of `causes` is aborted. Its owner must abort it at the end, which unlinks them.
 * This stands in for `AbortSignal.any`, whose result Node 20 keeps for ever if a listener is left on it.
 */
export function abortWith(controller: AbortController, ...causes: AbortSignal[]): void {
  for (const cause of causes) {
    const abort = (): void => controller.abort(cause.reason);
    if (cause.aborted) return abort();
    cause.addEventListener('abort', abort);
    controller.signal.addEventListener('abort', () => cause.removeEventListener('abort', abort));
  }
}
