#!/usr/bin/env bash
# Usage: postgres.sh DIRECTORY [FLAG...]. Becomes a PostgreSQL server for tests, which ends with its
# parent. It keeps its data there and, unless flags say otherwise, listens only on a socket there:
#   postgres:///postgres?user=motes&host=DIRECTORY
set -euo pipefail
cd "$1"
PATH=$PATH:$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)

as_user=(setpriv --pdeathsig QUIT)
if ((EUID == 0)); then
  chown nobody .
  as_user+=(--reuid nobody --regid nogroup --clear-groups)
fi
[[ -d data ]] || "${as_user[@]}" initdb --no-sync --no-locale -E UTF8 -U motes -A trust data >>log
exec "${as_user[@]}" postgres -D data -k "$PWD" -c listen_addresses= "${@:2}" >>log 2>&1
