#!/usr/bin/env bash
# Fits a model over HTTP with curl and jq:  fit.sh MODEL DATA [URL]
set -euo pipefail
api=${3:-http://127.0.0.1:8080}/v1

# With $MOTES_TOKEN and $MOTES_TLS_CA, if they are set. The token stays out of the process list.
curl() {
  command curl --header @<(printf %s "${MOTES_TOKEN:+Authorization: Bearer $MOTES_TOKEN}") \
    ${MOTES_TLS_CA:+--cacert "$MOTES_TLS_CA"} "$@"
}

call() {
  local reply
  reply=$(curl --silent --show-error --fail-with-body "$@") || {
    jq -r .error.message <<<"$reply" >&2
    return 1
  }
  echo "$reply"
}

dataset=$(call "$api/datasets" --data-binary "@$2" | jq -r .dataset.id)
job=$(jq -n --rawfile model "$1" --arg dataset "$dataset" \
  '{model: {text: $model}, data: {dataset_id: $dataset}, fit: {}}' |
  call "$api/jobs" --data-binary @- | jq -r .job.id)

curl --silent --no-buffer "$api/jobs/$job/events?progress_only=true" | sed -un 's/^data: //p' |
  jq -r --unbuffered '.convergence // empty | "iteration \(.iterations): R-hat \(.r_hat)"'

call "$api/jobs/$job/result" |
  jq -r '.result.parameters | to_entries[] | "\(.key) \(.value.mean) \(.value.sd)"'
