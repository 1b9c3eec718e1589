// `impose` runs while a change is held up, after it was admitted, and returns how to lift the rule again.

async function deactivate({ rpc, user }) {
  await rpc('user.update', { user: user.id, active: false });
  return () => rpc('user.update', { user: user.id, active: true });
}

async function revokeKey({ rpc, user, revokeKey: revokeOwnKey }) {
  if (revokeOwnKey) return revokeOwnKey();
  user.key = (await rpc('user.resetApiKey', { user: user.id })).key;
  return () => {};
}

async function revokeGrant({ grant }) {
  await grant('read');
  return () => grant('admin');
}

async function lock({ rpc, repo }) {
  await rpc('repo.lock', { repo });
  return () => rpc('repo.unlock', { repo });
}

async function archive({ rpc, repo }) {
  await rpc('repo.update', { repo, archived: true });
  return () => rpc('repo.update', { repo, archived: false });
}

async function protect({ rpc, repo, main }) {
  const { id } = await rpc('protection.create', { repo, pattern: main, pushers: { users: ['admin'] } });
  return () => rpc('protection.delete', { repo, id });
}

async function limitSize({ rpc, repo, creates }) {
  const set = (bytes) => rpc('site.updateSettings', { values: { default_repo_quota: bytes } });
  await set((creates ? 0 : (await rpc('quota.get', { repo })).usedBytes) + 10_000);
  return () => set(0);
}

export const rules = {
  'deactivated account': { impose: deactivate, says: /no longer let in/ },
  'revoked key': { impose: revokeKey, says: /no longer let in/ },
  'revoked grant': {
    impose: revokeGrant,
    says: /no write access|who can write|admin (access|permission)|no permission to create/,
  },
  lock: { impose: lock, says: /locked by user `admin`/, needsRepo: true },
  archive: { impose: archive, says: /is archived/, needsRepo: true },
  protection: { impose: protect, says: /protected/, needsRepo: true },
  quota: { impose: limitSize, says: /has no room for this push/ },
  hook: { exitCode: 1, says: /hook `gate` declined/ },
  limit: { size: 'oversize', says: /max_request_body_size|max_push_expanded_size/ },
};
