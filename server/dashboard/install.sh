#!/usr/bin/env bash
# Installs the packages of package-lock.json, unless they are there. With --omit=dev, those that
# the build needs are enough.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

readonly stamp=node_modules/.installed
lock=$(cksum <package-lock.json)
installed=$(cat "$stamp" 2>/dev/null || true)
[[ $installed == "$lock " || $installed == "$lock $*" ]] && exit
npm ci --no-audit --no-fund --ignore-scripts --loglevel=error "$@" >&2
echo "$lock $*" >"$stamp"
