#!/usr/bin/env bash
# The acceptance rate of particle independent Metropolis-Hastings on the growth model, by particles
# and rows: figure 3 of Andrieu, Doucet and Holenstein (2010). ROWS and PARTICLES set the table.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")"
read -ra lengths <<<"${ROWS:-10 25 50 100}"
read -ra counts <<<"${PARTICLES:-10 50 200 500 1000 2000}"

printf '%9s' particles
printf '%5s rows' "${lengths[@]}"
echo
for particles in "${counts[@]}"; do
  printf '%9s' "$particles"
  for rows in "${lengths[@]}"; do
    result=$(head -n "$((rows + 1))" growth.csv |
      motes smooth growth.ssm - --method pimh --set state_var=10,noise_var=1 \
        --particles "$particles" --iterations 2000 --seed 1 --local 2>&1) ||
      { echo "$result" >&2 && exit 1; }
    printf '%10s' "$(sed -n 's/^Accepted: //p' <<<"$result")"
  done
  echo
done
