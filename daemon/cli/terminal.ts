/** Names and messages come from users, and must not steer the terminal. The escapes are valid in JSON. */
export function printLine(text: string): void {
  const escape = (control: string): string => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`;
  process.stdout.write(`${text.replace(/\p{Cc}/gu, escape)}\n`);
}

/** As `2031-04-05 06:07:08`, in this machine's time zone. */
export function localTime(time: number): string {
  const shifted = new Date(time - new Date(time).getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace('T', ' ');
}
