#!/usr/bin/env bash
# Runs the test files or folders named, or all of them, against the daemon built in dist/.
# With SOAK=1 the slow *.soak.ts files run too, and no short cut is taken.
# With CURRENT=1 the *.current.ts files do, which need newer programs than Debian has.
# Both also run the *.long.ts files, for which `npm test` has no time.
# With SOAK=1 or PACKAGE=1 the *.package.ts files run, which need root and the npm registry.
set -euo pipefail
cd "$(dirname "$0")/.."
# Node 20 takes no globs and Node 22 no folders, so list the files.
kinds=(-name '*.test.ts')
for kind in ${SOAK:+soak long package} ${CURRENT:+current long} ${PACKAGE:+package}; do kinds+=(-o -name "*.$kind.ts"); done
mapfile -t files < <(find "${@:-test}" "${kinds[@]}" | sort)
if ((${#files[@]} == 0)); then
  echo "No test of the chosen kinds is in: $*" >&2
  exit 1
fi

# The limit holds for a whole file, and killing every operation at every step takes about three hours.
minutes=360
if [[ -z ${SOAK:-} ]]; then
  minutes=10
  # Only the npm registry needs these, and each Node process would spend 0.1 s reading them.
  [[ -n ${PACKAGE:-} ]] || unset NODE_EXTRA_CA_CERTS
  # chg is Mercurial's own way to skip Python's start. Its servers end when their sockets go.
  sockets=$(mktemp -d)
  trap 'rm -rf "$sockets"' EXIT
  CHGHG=$(command -v hg)
  export CHGHG CHGSOCKNAME=$sockets/chg
fi

node --import tsx --test --test-reporter=spec --test-timeout=$((minutes * 60000)) \
  --test-concurrency="$(($(nproc) + 2))" "${files[@]}"
