import { browseSettings } from './browse.ts';
import { browserSettings } from './browser.ts';
import { clusterSettings } from './cluster.ts';
import { gitSettings } from './git.ts';
import { hgSettings } from './hg.ts';
import { journalSettings } from './journal.ts';
import type { Setting } from './kinds.ts';
import { limitSettings } from './limits.ts';
import { outboundSettings } from './outbound.ts';
import { policySettings } from './policy.ts';
import { rawSettings } from './raw.ts';
import { remoteSettings } from './remotes.ts';
import { serverSettings } from './server.ts';
import { siteSettings } from './site.ts';
import { statisticsSettings } from './statistics.ts';
import { type IssuePatternSetting, textSettings } from './text.ts';
import { proxySettings } from './proxy.ts';
import { monitoringSettings } from './monitoring.ts';
import { reviewSettings } from './review.ts';
import { mailSettings } from './mail.ts';
import { gistsSettings } from './gists.ts';
import { searchSettings } from './search.ts';
import { signInSettings } from './sign-in.ts';
import { sshSettings } from './ssh.ts';
import { upkeepSettings } from './upkeep.ts';
import { uploadSettings } from './uploads.ts';
import { queueSettings } from './queue.ts';

export const settingGroups = {
  Server: serverSettings,
  Browser: browserSettings,
  Limits: { ...limitSettings, ...uploadSettings },
  Git: gitSettings,
  Mercurial: hgSettings,
  Browsing: { ...browseSettings, ...textSettings, ...rawSettings, ...statisticsSettings },
  Hooks: policySettings,
  Journal: journalSettings,
  Remotes: remoteSettings,
  'Outgoing connections': outboundSettings,
  'Proxies and TLS': proxySettings,
  Monitoring: monitoringSettings,
  Review: reviewSettings,
  Mail: mailSettings,
  Gists: gistsSettings,
  Search: searchSettings,
  'Signing in': signInSettings,
  SSH: sshSettings,
  Upkeep: upkeepSettings,
  Workers: queueSettings,
  Cluster: clusterSettings,
  Site: siteSettings,
};

export const settingTable = {
  ...serverSettings,
  ...browserSettings,
  ...limitSettings,
  ...uploadSettings,
  ...gitSettings,
  ...hgSettings,
  ...browseSettings,
  ...textSettings,
  ...rawSettings,
  ...statisticsSettings,
  ...policySettings,
  ...journalSettings,
  ...remoteSettings,
  ...outboundSettings,
  ...proxySettings,
  ...monitoringSettings,
  ...reviewSettings,
  ...mailSettings,
  ...gistsSettings,
  ...searchSettings,
  ...signInSettings,
  ...sshSettings,
  ...upkeepSettings,
  ...queueSettings,
  ...clusterSettings,
  ...siteSettings,
};

export type SettingName = keyof typeof settingTable;

export type Settings = {
  readonly [Name in SettingName]: (typeof settingTable)[Name] extends Setting<infer Value> ? Value : never;
} & {
  /** Those given by a flag, a variable or the ini file. */
  readonly fixed: readonly SettingName[];
  /** The ini file that was read; empty if there is none. */
  readonly configFile: string;
  readonly issuePatterns: readonly IssuePatternSetting[];
};
