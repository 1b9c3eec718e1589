import { test } from 'node:test';
import { runTrial } from './trial.ts';

const [count, seed] = [Number(process.env.SOAK_KILLS ?? 200), process.env.SOAK_SEED ?? 'soak'];

test(`${count} faults under load lose nothing and show nothing stale (seed ${seed})`, (t) =>
  runTrial(t, seed, count));
