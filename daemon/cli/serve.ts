import { openDaemon } from '../app/daemon.ts';
import { createLog } from '../base/system/log.ts';
import { useLauncher } from '../base/system/program.ts';
import { ServiceManager } from '../base/system/service-manager.ts';
import { settingFindings } from '../features/operating/doctor/settings.ts';
import { type DataOptions, importHint, settingsFrom, warnOnce } from './options.ts';
import { stopSignals } from './stop-signals.ts';
import { welcomeText } from './welcome.ts';

/** Runs until SIGTERM or SIGINT, then lets running pushes finish. A second signal cancels them. */
export async function serve(options: DataOptions): Promise<void> {
  const settings = settingsFrom(options);
  const log = createLog(settings.log_level);
  const { stop, hurry } = stopSignals();
  const manager = new ServiceManager(process.env, log);
  useLauncher();
  const daemon = await openDaemon(settings, log, { env: process.env });
  try {
    const { url, engine } = await daemon.serve();
    log.info({ url, engine, data: settings.data_dir }, 'started');
    process.stdout.write(welcomeText(daemon, url, settings.data_dir, options));
    const hint = daemon.firstStart && importHint(settings);
    if (hint) warnOnce(`this server starts empty: ${hint}`);
    for (const { level, check, message, advice } of settingFindings(settings))
      if (level !== 'ok') log.warn({ setting: check, advice }, message);
    manager.ready(`Listening on ${url}`);

    await stop;
    const pushes = daemon.pushes.count;
    log.info({ pushes }, 'stopping');
    manager.stopping(`Stopping; running pushes: ${pushes}`, settings.shutdown_timeout);
    if (pushes > 0)
      process.stdout.write(`Waiting for running pushes (${pushes}). Stop again to cancel them.\n`);
    await Promise.race([daemon.drain(), hurry]);
  } finally {
    await daemon.close();
    await manager.close();
  }
  log.info('stopped');
}
