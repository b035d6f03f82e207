#!/usr/bin/env bash
# Usage: wheel.sh BIN OUT. Makes a wheel in OUT of the Python client, the two programs in BIN and
# their libraries, and prints its path. Needs hatchling, auditwheel and patchelf.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
bundle=$(mktemp -d)
readonly root bundle
trap 'rm -rf "$bundle"' EXIT
mkdir -p "$bundle"/{bin,licenses} "$2"

install --strip "$1"/{motes,motes-server} "$bundle/bin"
cp "$root/LICENSE" "$bundle/licenses/motes"
ldd "$bundle"/bin/* | awk '$2 == "=>" { print $3 }' | sort -u | while read -r library; do
  # Debian may list a library under /lib or /usr/lib.
  package=$(dpkg-query --search "*/$(basename "$library")" | sed -n '1s/:.*//p')
  cp "/usr/share/doc/$package/copyright" "$bundle/licenses/$package"
done
cp -RL /usr/share/common-licenses "$bundle/licenses"

(cd "$root/client/python" && MOTES_BUNDLE=$bundle python -m hatchling build -t wheel -d "$bundle/plain") >&2
auditwheel repair --wheel-dir "$bundle/whole" "$bundle"/plain/*.whl >&2
rm -f "$2"/motes-*.whl
mv "$bundle"/whole/*.whl "$2"
echo "$2"/motes-*.whl
