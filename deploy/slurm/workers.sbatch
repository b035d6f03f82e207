#!/usr/bin/env bash
# Workers as an array job. Each ends when the store has no unfinished job.
#
#   MOTES_STORE=postgres://motes@db/motes sbatch --array=1-8 workers.sbatch [FLAG...]
#
# The password belongs in ~/.pgpass. A worker that is preempted or runs out of time gives its tasks
# back and is queued again, so any time limit of more than two minutes will do.
#SBATCH --job-name=motes
#SBATCH --array=1-4
#SBATCH --cpus-per-task=4
#SBATCH --mem=8G
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@30
#SBATCH --output=motes-%A-%a.log
#SBATCH --open-mode=append
set -euo pipefail

: "${MOTES_STORE:?set it to the URL of the database}"
motes-server --worker-only --exit-when-idle --workers "$SLURM_CPUS_PER_TASK" "$@" &
worker=$!

# Slurm requeues a job after preemption or the failure of its node, but not at its time limit.
# So --signal asks for USR1, which comes 30 to 90 seconds before the limit.
requeue() {
  kill "$worker"
  wait "$worker"
  # One task's SLURM_JOB_ID is also the id of the whole array, so it will not do here.
  exec scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
}
trap requeue USR1
# Slurm sends TERM to the worker too, but kills it as soon as this script ends.
trap 'wait "$worker"; exit 0' TERM
wait "$worker"
