import { choice, duration, integer, path, text } from './kinds.ts';

export const serverSettings = {
  host: text('127.0.0.1', 'Address to listen on.'),
  port: integer(5000, [0, 65535], 'Port to listen on; 0 picks a free one.'),
  http_engine: choice(
    ['uws', 'node'],
    'HTTP server: uWebSockets.js, or `node:http`, which also accepts HTTP/1.0.',
  ),
  data_dir: path(
    'faliro-data',
    'Folder for the metadata store and temporary files. It must be on a local disk.',
  ),
  repos_dir: path('', 'Folder for the repositories. Empty means `repos` inside `data_dir`.'),
  log_level: choice(
    ['info', 'debug', 'warn', 'error'],
    'Least level of the JSON log lines on standard error.',
  ),
  shutdown_timeout: duration('10m', 'How long a stop waits for running pushes and requests.'),
};
