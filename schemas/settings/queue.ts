import { duration, integer, type Setting, text } from './kinds.ts';

export const isRedisUrl = (value: string): boolean => /^rediss?:$/.test(URL.parse(value)?.protocol ?? '');

const redisUrl: Setting<string> = {
  ...text(
    '',
    'Hands the heavy part of jobs to `faliro worker` processes through this Redis. `use_celery` with a Redis broker sets it too.',
  ),
  expects: 'a URL that starts with redis:// or rediss://',
  parse: (value) => (value === '' || isRedisUrl(value) ? value : undefined),
};

const queueName: Setting<string> = {
  ...text('faliro', 'Tells apart installations that share one Redis database.'),
  expects: 'letters, digits, - and _',
  parse: (value) => /^[\w-]{1,100}$/.exec(value)?.[0],
};

export const queueSettings = {
  redis_url: redisUrl,
  queue_name: queueName,
  worker_concurrency: integer(2, [1, 1000], 'Chores that one worker does at once.'),
  worker_timeout: duration(
    '30s',
    'A worker that is silent this long counts as dead, and its chores are done again.',
  ),
};
