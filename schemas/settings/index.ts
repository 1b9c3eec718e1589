import { gitSettings } from './git.ts';
import { hgSettings } from './hg.ts';
import type { Setting } from './kinds.ts';
import { limitSettings } from './limits.ts';
import { serverSettings } from './server.ts';

export const settingGroups = {
  Server: serverSettings,
  Limits: limitSettings,
  Git: gitSettings,
  Mercurial: hgSettings,
};

export const settingTable = { ...serverSettings, ...limitSettings, ...gitSettings, ...hgSettings };

export type SettingName = keyof typeof settingTable;

export type Settings = {
  readonly [Name in SettingName]: (typeof settingTable)[Name] extends Setting<infer Value> ? Value : never;
};
