#!/usr/bin/env bash
# Gets a checkout ready. Usage: setup.sh [run|test|build|prepare]
#   run      Debian packages for the server, npm packages, and a build unless dist/ is current
#   test     the same with the programs that the tests drive, and a new build; a missing program is an error
#   build    only a new build
#   prepare  only a build, unless dist/ is current. `npx faliro` runs it, maybe beside a running server
set -euo pipefail
cd "$(dirname "$0")"
purpose=${1:-run}

# A Debian package, then a command that succeeds if its job is already done.
server_needs=(
  'git command -v git'
  'mercurial command -v hg'
  'mercurial-evolve ls /usr/lib/python3/dist-packages/hgext3rd/topic || hg --config extensions.topic= topics --help'
  'bzip2 command -v bzip2'
)
test_needs=(
  'nginx-light command -v nginx'
  'haproxy command -v haproxy'
  'subversion command -v svn'
  'python3-subversion /usr/bin/python3 -c "import svn.client"'
  'chromium-headless-shell command -v chromium-headless-shell'
  'git-lfs command -v git-lfs'
  'slapd command -v slapd'
  'ldap-utils command -v ldapadd'
  'pamtester command -v pamtester'
  'libpam-wrapper ls /usr/lib/*/libpam_wrapper.so'
  'openssh-client command -v ssh'
  'apache2 command -v apache2'
  'redis-server command -v redis-server'
  'postgresql ls /usr/lib/postgresql/*/bin/postgres'
  'mariadb-server command -v mariadbd'
  'systemd command -v systemd-analyze'
  'strace command -v strace'
  'buildbot command -v buildbot'
  'buildbot-worker command -v buildbot-worker'
  'python3-txrequests /usr/bin/python3 -c "import txrequests"'
  'mypy command -v mypy'
  'pyflakes3 command -v pyflakes3'
)

# Fails if packages are still missing afterwards.
install_debian_packages() {
  local missing=() need answer elevate=()
  for need in "$@"; do
    PATH=$PATH:/usr/sbin bash -c "${need#* }" >/dev/null 2>&1 || missing+=("${need%% *}")
  done
  ((${#missing[@]})) || return 0

  if ! command -v apt-get >/dev/null; then
    echo "Please install these with your system's package manager: ${missing[*]}" >&2
    return 1
  fi
  if ((EUID != 0)); then
    answer=n
    if [[ -t 0 ]] && command -v sudo >/dev/null; then
      read -rp "Install ${missing[*]} with sudo apt-get? [y/N] " answer
    fi
    if [[ $answer != [yY]* ]]; then
      printf 'Missing packages. To install them, run:\n  sudo apt-get install %s\n' "${missing[*]}" >&2
      return 1
    fi
    elevate=(sudo)
  fi
  echo "Installing ${missing[*]}" >&2
  # One unreachable source must not keep the others from being used.
  "${elevate[@]}" apt-get update -qq >&2 || true
  "${elevate[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

install_npm_packages() {
  [[ -x node_modules/.bin/tsc && ! package-lock.json -nt node_modules/.package-lock.json ]] && return
  # Every binary ships inside its package, so no install script is needed. The other flags undo what
  # an outer `npm install --global` or `npm pack --dry-run` passes down through the environment.
  npm ci --ignore-scripts --include=dev --global=false --location=project --prefix="$PWD" --dry-run=false >&2
}

# Builds beside dist/ and then swaps, so a failed build leaves the last good one.
build() {
  rm -rf dist.new
  mkdir dist.new
  touch dist.new/.begun
  node_modules/.bin/tsc --outDir dist.new >&2
  node_modules/.bin/tsc --project schemas/client/tsconfig.json --outDir dist.new >&2
  node_modules/.bin/rollup --config --dir dist.new --silent --failAfterWarnings >&2
  node_modules/.bin/rollup --config admin-ui/rollup.config.js --dir dist.new/admin-ui --silent --failAfterWarnings >&2
  find daemon -name '*.py' | while read -r file; do
    mkdir -p "dist.new/$(dirname "$file")"
    cp "$file" "dist.new/$file"
  done
  # Mercurial's processes start sooner. The service cannot write these itself, and another Python ignores them.
  if command -v python3 >/dev/null; then
    python3 -m compileall -q --invalidation-mode checked-hash -s dist.new dist.new/daemon/backends/hg >&2 || true
  fi
  chmod +x dist.new/daemon/cli/*.js
  rm -rf dist
  mv dist.new dist
}

is_current() {
  local sources=(admin-ui daemon schemas workers package.json package-lock.json rollup.config.js setup.sh tsconfig.json)
  [[ -e dist/.begun && -z $(find "${sources[@]}" -newer dist/.begun -print -quit) ]]
}

if ! node -e 'const [a, b] = process.versions.node.split(".").map(Number); process.exit(a > 20 || (a === 20 && b >= 19) ? 0 : 1)'; then
  echo "Faliro needs Node.js 20.19 or later; this is $(node --version)." >&2
  exit 1
fi
case $purpose in
  # The daemon serves whichever system is installed, and says which one is missing.
  run) install_debian_packages "${server_needs[@]}" || true ;;
  test) install_debian_packages "${server_needs[@]}" "${test_needs[@]}" ;;
  build | prepare) ;;
  *) echo "usage: setup.sh [run|test|build|prepare]" >&2; exit 2 ;;
esac
install_npm_packages
if [[ $purpose == test || $purpose == build ]] || ! is_current; then build; fi
