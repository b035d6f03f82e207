#!/usr/bin/env bash
# Builds the benchmarks' own programs and runs them. `./run bench` builds Motes and then calls this.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

cmake --build build --target scalar_bench reader_bench accounting_bench >&2
exec python3 -B tests/bench/bench.py "$@"
