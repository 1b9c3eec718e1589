// The process behind `Launcher`. It ends with the daemon, which closes the input of what it has started.
import { type Child, startChild } from './child.ts';
import type { Order, Report } from './launcher.ts';

const children = new Map<number, Child>();
const tell = (report: Report): void => void process.send?.(report, () => {});

async function run({ id, launch, tellsOutput }: Extract<Order, { kind: 'start' }>): Promise<void> {
  try {
    const child = startChild(launch, (bytes) => tellsOutput && tell({ id, kind: 'output', bytes }));
    children.set(id, child);
    tell({ id, kind: 'result', result: await child.result });
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException;
    tell({ id, kind: 'failure', message, code });
  } finally {
    children.delete(id);
  }
}

process.on('message', (order: Order) => {
  if (order.kind === 'start') void run(order);
  else if (order.kind === 'write') children.get(order.id)?.write(order.input);
  else children.get(order.id)?.[order.kind]();
});
process.on('disconnect', () => process.exit());
// The daemon needs it while it drains.
process.on('SIGTERM', () => {});
