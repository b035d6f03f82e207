#!/usr/bin/env bash
# Workers as an array job. Each ends when the store has no unfinished job.
#
#   MOTES_STORE=postgres://motes@db/motes sbatch --array=1-8 workers.sbatch [FLAG...]
#
# The password belongs in ~/.pgpass. A worker that is preempted or runs out of time gives its tasks
# back, so any time limit will do.
#SBATCH --job-name=motes
#SBATCH --array=1-4
#SBATCH --cpus-per-task=4
#SBATCH --mem=8G
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --output=motes-%A-%a.log
set -euo pipefail

: "${MOTES_STORE:?set it to the URL of the database}"
exec motes-server --worker-only --exit-when-idle --workers "$SLURM_CPUS_PER_TASK" "$@"
