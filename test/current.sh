#!/usr/bin/env bash
# Runs the tests of protocols, durability and the main flows with the git, hg, node and sshd that come first on PATH.
set -euo pipefail
cd "$(dirname "$0")/.."
printf '%s\n' "$(git --version)" "$(hg --version --quiet)" "Node.js $(node --version)" "$(ssh -V 2>&1)"
export CURRENT=1
features=test/daemon/features

# The flows of topics are left to `npm test`: only Debian has their extensions.
bash test/run.sh test/daemon/backends test/daemon/vcs test/faults test/ways-in test/releases/releases.test.ts \
  test/cluster \
  test/daemon/compat/{github/buildbot.long,forge/gitea.current}.ts $features/team/merging/{methods,queue}.long.ts \
  $features/changing/{ssh,edit,mirrors,file-locks,uploads/large-files.test.ts} $features/team/review/large-files.long.ts \
  $features/changing/remotes/{forks.test,pulls.test,ssh.test,openssh.current,interruptions.long,large-files.long}.ts \
  $features/{reading/browse/oversized.long,team/review/fork-to-merge.test,operating/upkeep/{backup,upkeep}.test}.ts

echo "Again with Git 3.0's defaults: reftable and SHA-256."
GIT_DEFAULT_HASH=sha256 FALIRO_GIT_OBJECT_FORMAT=sha256 FALIRO_GIT_REF_FORMAT=reftable \
  bash test/run.sh test/faults/{flushing,kill-steps}.test.ts test/daemon/backends/git/like-stock.test.ts \
  $features/changing/{edit/refs,lfs/lfs,remotes/pulls}.test.ts $features/team/review/fork-to-merge.test.ts
