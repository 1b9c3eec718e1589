// Every event, by who may see it beside administrators and whoever caused it. Stated apart from schemas/events.

const named = (subject: string, names: string) => names.split(/\s+/).map((name) => `${subject}.${name}`);

export const eventRows = [
  {
    kind: 'repo',
    needs: 'read',
    types: [
      ...named('repo', 'created updated renamed deleted restored forked followed unfollowed'),
      ...named('repo', 'locked unlocked quotaChanged'),
      ...named('pullRequest', 'created updated iterated closed reopened merged deleted'),
      ...named('pullRequest', 'queued offered dequeued'),
      ...named('comment', 'created updated resolved deleted'),
      ...named('protection', 'created updated deleted'),
      'status.changed',
      ...named('remote', 'changed removed'),
      ...named('file', 'locked unlocked'),
      'push.finished',
      'kallithea.action',
    ],
  },
  {
    kind: 'repo',
    needs: 'admin',
    types: [
      ...named('repo', 'purged granted alarm archiveDownloaded pulled imported creationFailed forgotten'),
      ...named('repo', 'publicJournalChanged tidied deployKeyAdded deployKeyRemoved'),
      ...named('push', 'failed recovered'),
      ...named('remote', 'pulled pullFailed'),
      ...named('mirror', 'created updated deleted failed recovered'),
      'largeFiles.erased',
      ...named('webhook', 'created updated deleted pinged gaveUp'),
    ],
  },
  { kind: 'repoGroup', needs: 'read', types: named('repoGroup', 'created updated renamed') },
  { kind: 'repoGroup', needs: 'admin', types: named('repoGroup', 'deleted granted') },
  {
    kind: 'userGroup',
    needs: 'read',
    types: named('userGroup', 'created updated memberAdded memberRemoved'),
  },
  { kind: 'userGroup', needs: 'admin', types: named('userGroup', 'deleted granted') },
  {
    kind: 'user',
    needs: 'more',
    types: [
      ...named('user', 'created updated deleted signedIn signedOut keyReset keyAdded keyRemoved registered'),
      ...named(
        'user',
        'handedOver passwordReset mailPreferencesChanged followed unfollowed sshKeyAdded sshKeyRemoved',
      ),
      ...named('user', 'secondFactorEnabled secondFactorDisabled recoveryCodeUsed recoveryCodesRenewed'),
      ...named('user', 'passkeyAdded passkeyRemoved appRemoved'),
      ...named('gist', 'created updated deleted expired'),
    ],
  },
  {
    kind: 'server',
    needs: 'more',
    types: [
      ...named('server', 'initialized settingsChanged defaultsChanged reindexStarted imported'),
      ...named('hook', 'created updated deleted'),
      ...named('mail', 'gaveUp discarded'),
    ],
  },
];
