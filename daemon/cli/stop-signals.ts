/** `npm start` passes on the Ctrl-C that the terminal has already sent us. */
const SAME_KEYPRESS_MS = 500;

/** The first SIGTERM or SIGINT, and the second. */
export function stopSignals(): { stop: Promise<void>; hurry: Promise<void> } {
  const signal = (): Promise<void> =>
    new Promise((resolve) => void process.on('SIGTERM', () => resolve()).on('SIGINT', () => resolve()));
  const stop = signal();
  const hurry = stop.then(() => new Promise((resolve) => setTimeout(resolve, SAME_KEYPRESS_MS))).then(signal);
  return { stop, hurry };
}
