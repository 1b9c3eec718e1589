#!/usr/bin/env bash
# Runs the test files or folders named, or all of them, against the daemon built in dist/.
# With SOAK=1 the slow *.soak.ts files run too.
set -euo pipefail
cd "$(dirname "$0")/.."
# Node 20 takes no globs and Node 22 no folders, so list the files.
mapfile -t files < <(find "${@:-test}" -name '*.test.ts' ${SOAK:+-o -name '*.soak.ts'} | sort)
exec node --import tsx --test --test-reporter=spec --test-timeout=600000 \
  --test-concurrency="$(($(nproc) + 2))" "${files[@]}"
