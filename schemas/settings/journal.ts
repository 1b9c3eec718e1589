import { flag, period } from './kinds.ts';

export const journalSettings = {
  read_event_window: period(
    '1h',
    "A caller's further pulls or archive downloads from a repository within this time are counted in the first one's entry. 0 gives each its own.",
  ),
  read_event_lifetime: period(
    '90d',
    'How long the journal keeps pulls and archive downloads. 0 keeps them for ever.',
  ),
  expire_earlier_read_events: flag(
    false,
    '`read_event_lifetime` also removes those that version 0.2 recorded, or that came from Kallithea.',
  ),
};
