import { createInterface } from 'node:readline';
import { AppError } from '../../schemas/errors.ts';

export interface Question {
  message: string;
  /** What an empty answer stands for. */
  fallback?: string;
  /** Why an answer will not do. */
  problem(answer: string): string | undefined;
  /** Ends the error if nobody answers: "no answer, so …". */
  silence: string;
}

/** Questions for a person at a terminal, or for a script that pipes in an answer a line. */
export class Prompts {
  #lines: AsyncIterator<string> | undefined;

  async confirm(message: string, silence: string): Promise<boolean> {
    if (!process.stdin.isTTY)
      return /^y(es)?$/i.test((await this.#readLine(`${message} [y/N]`, silence)).trim());
    const { confirm } = await import('@clack/prompts');
    return answered(await confirm({ message, initialValue: false }), silence);
  }

  text(question: Question): Promise<string> {
    return this.#ask(question, false);
  }

  /** A person types it twice, unseen. */
  async password(question: Question): Promise<string> {
    for (;;) {
      const password = await this.#ask(question, true);
      if (!process.stdin.isTTY) return password;
      const again = await this.#ask(
        { ...question, message: 'The same again', problem: () => undefined },
        true,
      );
      if (again === password) return password;
      process.stdout.write('The two differ.\n');
    }
  }

  async #ask(question: Question, isSecret: boolean): Promise<string> {
    const { message, fallback = '', silence } = question;
    const meant = (typed = ''): string => (isSecret ? typed : typed.trim()) || fallback;
    if (process.stdin.isTTY) {
      const { password, text } = await import('@clack/prompts');
      const options = { message, validate: (typed?: string) => question.problem(meant(typed)) };
      const typed = await (isSecret ? password(options) : text({ ...options, placeholder: fallback }));
      return meant(answered(typed, silence));
    }
    const answer = meant(await this.#readLine(`${message}${fallback && ` [${fallback}]`}:`, silence));
    const problem = question.problem(answer);
    if (problem) throw new AppError('invalid_input', `${message} ${problem}`);
    return answer;
  }

  async #readLine(prompt: string, silence: string): Promise<string> {
    process.stdout.write(`${prompt} `);
    this.#lines ??= createInterface({ input: process.stdin })[Symbol.asyncIterator]();
    const next = await this.#lines.next();
    process.stdout.write('\n');
    if (next.done) throw unanswered(silence);
    return next.value;
  }
}

const unanswered = (silence: string): AppError => new AppError('cancelled', `no answer, so ${silence}`);

function answered<Answer>(answer: Answer, silence: string): Exclude<Answer, symbol> {
  if (typeof answer === 'symbol') throw unanswered(silence);
  return answer as Exclude<Answer, symbol>;
}

/** The `problem` of a question whose answer must pass a schema. */
export const refusalBy =
  (schema: { safeParse(value: string): { error?: { issues: { message: string }[] } } }) =>
  (answer: string): string | undefined =>
    schema.safeParse(answer).error?.issues[0]?.message;
