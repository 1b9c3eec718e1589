import { AppError } from '../../schemas/errors.ts';
import * as methods from '../../schemas/methods/edits.ts';
import type { Browsing } from '../browse/browsing.ts';
import type { Feature } from '../feature.ts';
import { gitEditor } from '../git/edit/editor.ts';
import { hgEditor } from '../hg/edit/editor.ts';
import { bind } from '../rpc/method-table.ts';
import type { Visits } from '../vcs/visits.ts';
import { Edits } from './edits.ts';
import { NEW_FILE, writeText } from './text-file.ts';

function contentOf(text: string | undefined, base64: string | undefined): Buffer {
  if (text !== undefined && base64 === undefined) return writeText(NEW_FILE, text);
  if (base64 !== undefined && text === undefined) return Buffer.from(base64, 'base64');
  throw new AppError('invalid_input', 'give either `text` or `base64`', { field: 'text' });
}

export function openEdits(browsing: Browsing, visits: Visits): Feature {
  const { settings } = browsing;
  const edits = new Edits(browsing, visits, { git: gitEditor(settings), hg: hgEditor(settings) });
  return {
    methods: [
      bind(methods.openFile, ({ repo, rev, path }) => edits.open(repo, rev, path)),
      bind(methods.addFile, (order, caller) => edits.add(order, caller, contentOf(order.text, order.base64))),
      bind(methods.editFile, (order, caller) => edits.edit(order, caller, order.text)),
      bind(methods.deleteFile, (order, caller) => edits.delete(order, caller)),
    ],
  };
}
