import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { VcsTools } from '../../../vcs/contract/tools.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import { bind, type Feature } from '../../feature.ts';
import type { Histories } from '../../reading/browse/histories.ts';
import { Edits } from './edits.ts';
import { NEW_FILE, writeText } from './text-file.ts';
import * as methods from '../../../../schemas/methods/edits.ts';

function contentOf(text: string | undefined, base64: string | undefined): Buffer {
  if (text !== undefined && base64 === undefined) return writeText(NEW_FILE, text);
  if (base64 !== undefined && text === undefined) return Buffer.from(base64, 'base64');
  throw new AppError('invalid_input', 'give either `text` or `base64`', { field: 'text' });
}

interface Parts {
  settings: Settings;
  pushes: Pushes;
  catalog: Catalog;
  holds: Holds;
  backends: Backends;
  histories: Histories;
  editors: VcsTools['editors'];
}

export function openEdits(parts: Parts): Feature {
  const edits = new Edits(parts, parts.editors);
  return {
    methods: [
      bind(methods.openFile, ({ repo, rev, path }) => edits.open(repo, rev, path)),
      bind(methods.addFile, (order, caller) => edits.add(order, caller, contentOf(order.text, order.base64))),
      bind(methods.editFile, (order, caller) => edits.edit(order, caller, order.text)),
      bind(methods.deleteFile, (order, caller) => edits.delete(order, caller)),
    ],
  };
}
