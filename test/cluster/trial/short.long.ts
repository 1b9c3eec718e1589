import { test } from 'node:test';
import { runTrial } from './trial.ts';

test('each fault once, under load, loses nothing and shows nothing stale', (t) => runTrial(t, 'short', 8));
