import { duration } from './kinds.ts';

export const remoteSettings = {
  remote_min_interval: duration('5m', 'Shortest time between scheduled pulls of one repository.'),
  remote_idle_timeout: duration(
    '10m',
    'A remote that sends nothing for this long fails its import, pull or mirror push.',
  ),
  remote_timeout: duration('1d', 'A fork, import, pull or mirror push that runs longer is ended.'),
};
