#!/usr/bin/env bash
# Generates the Go stubs in motes/v1. It needs protoc, protoc-gen-go and protoc-gen-go-grpc.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")"

protos=../../../proto
options=paths=source_relative
for file in "$protos"/motes/v1/*.proto; do
  options+=",M${file#"$protos"/}=example/motes/v1"
done
protoc -I "$protos" --go_out="$options:." --go-grpc_out="$options:." "$protos"/motes/v1/*.proto
