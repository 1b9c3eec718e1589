import { msg } from '@lit/localize';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { call } from '../../data/rpc.ts';
import { actionButton } from '../../parts/buttons.ts';
import { section } from '../../parts/layout.ts';
import { followingOf } from '../../parts/repo/follow-button.ts';
import { view } from '../../parts/view.ts';

export const publicJournalSection = (repo: Repo): unknown =>
  view(followingOf(repo), ({ inPublicJournal }) =>
    section({
      title: msg('Public journal'),
      text: inPublicJournal
        ? msg('What happens here shows in the public journal, to those who can read this repository.')
        : msg('This repository is not in the public journal. There, too, only its readers would see it.'),
      actions: actionButton(
        { label: inPublicJournal ? msg('Remove from the public journal') : msg('Add to the public journal') },
        () => call('repo.setPublicJournal', { repo: repo.id, listed: !inPublicJournal }),
      ),
    }),
  );
