import { until } from '../../../../support/fixtures.ts';

/** Waits until the index has caught up, and then answers. */
export const searchWhenCurrent = (daemon, params, as?) =>
  until(async () => {
    const found = await daemon.rpc('search.query', params, as);
    return found.behindCount === 0 && found;
  }, 'the index to catch up');

/** Each hit as `type repo path-or-summary`. */
export const linesOf = ({ items }) =>
  items.map(({ type, repo, shownPath, commit }) => `${type} ${repo} ${shownPath ?? commit.summary}`);
