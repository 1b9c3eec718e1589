import { msg, str } from '@lit/localize';
import { html, nothing } from 'lit';
import { Eye, EyeOff, Users } from 'lucide';
import type { Following } from '../../../schemas/methods/following.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { href } from '../../data/location.ts';
import { type Source, source, type Watch } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { actionButton, linkButton } from '../buttons.ts';
import { formatCount } from '../format.ts';
import { view } from '../view.ts';

export const followChanges: Watch = ['repo.followed', 'repo.unfollowed', 'repo.publicJournalChanged'];

export const followingOf = ({ id }: Repo): Source<Following> =>
  source('repo.getFollowing', { repo: id }, followChanges);

export const followButton = (repo: Repo): unknown =>
  html`<span class="follow"
    >${view(followingOf(repo), ({ isFollowing, followers }) => {
      const toggle = actionButton(
        isFollowing ? { label: msg('Unfollow'), icon: EyeOff } : { label: msg('Follow'), icon: Eye },
        () => call(isFollowing ? 'repo.unfollow' : 'repo.follow', { repo: repo.id }),
      );
      const count = formatCount(followers);
      return [
        session().user ? toggle : nothing,
        linkButton(
          { label: count, name: msg(str`Followers: ${count}`), icon: Users },
          href(`${repo.name}/followers`),
        ),
      ];
    })}</span
  >`;
