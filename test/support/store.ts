import { Store } from '../../daemon/base/store/store.ts';
import { atEnd, tempFolder } from './fixtures.ts';

/** A store of its own in this process; it closes when the test file ends. */
export function openStore(folder = tempFolder()) {
  const store = new Store(folder);
  atEnd(() => store.close());
  return store;
}
