import { AppError } from '../../../../schemas/errors.ts';
import { bind, type Feature } from '../../feature.ts';
import { type EditParts, Edits } from './edits.ts';
import { refChangeMethods } from './ref-changes.ts';
import { NEW_FILE, writeText } from './text-file.ts';
import * as methods from '../../../../schemas/methods/edits.ts';

function contentOf(text: string | undefined, base64: string | undefined): Buffer {
  if (text !== undefined && base64 === undefined) return writeText(NEW_FILE, text);
  if (base64 !== undefined && text === undefined) return Buffer.from(base64, 'base64');
  throw new AppError('invalid_input', 'give either `text` or `base64`', { field: 'text' });
}

export function openEdits(parts: EditParts): Feature {
  const edits = new Edits(parts);
  return {
    methods: [
      bind(methods.openFile, ({ repo, rev, path }) => edits.open(repo, rev, path)),
      bind(methods.addFile, (order, caller) =>
        edits.add(order, caller, contentOf(order.text, order.base64), order.replace),
      ),
      bind(methods.editFile, (order, caller) => edits.edit(order, caller, order.text)),
      bind(methods.deleteFile, (order, caller) => edits.delete(order, caller)),
      ...refChangeMethods(parts),
    ],
  };
}
