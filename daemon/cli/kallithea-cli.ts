#!/usr/bin/env node
import { buildProgram } from './program.ts';
import { runCommand } from './run-command.ts';

await runCommand(buildProgram('kallithea-cli'));
