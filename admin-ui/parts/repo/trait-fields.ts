import { msg, str } from '@lit/localize';
import type { ObjectFormat } from '../../../schemas/history.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { checkField, choicesOf, type Field, radioField } from '../fields.ts';

export const objectFormatField = (value: ObjectFormat): Field<ObjectFormat> =>
  radioField({
    label: msg('Hash'),
    choices: choicesOf({ sha1: 'SHA-1', sha256: 'SHA-256' }),
    value,
    hint: msg(
      'To push a repository that you have, choose what git rev-parse --show-object-format prints in it.',
    ),
  });

export const publishingField = ({
  publishing = true,
  missingExtensions = [],
}: Partial<Repo>): Field<boolean> =>
  checkField({
    label: msg('Publish what is pushed'),
    value: publishing,
    hint: [
      publishing
        ? msg('Without this, changesets stay drafts that can be amended and rebased, and topics work.')
        : msg('With this, topics end: every draft becomes public in the clones that pull it.'),
      missingExtensions.length > 0
        ? ` ${msg(str`Extensions that the server lacks: ${missingExtensions.join(', ')}.`)}`
        : '',
    ],
  });
