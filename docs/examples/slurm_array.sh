#!/bin/bash
# Workers for the session "warehouse", as a Slurm job array:
#
#     export SHRINKBALL_URL=... SHRINKBALL_TOKEN=...
#     sbatch slurm_array.sh
#
#SBATCH --job-name=warehouse
#SBATCH --array=1-20
#SBATCH --cpus-per-task=2
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# --requeue covers pre-emption and a failed node, but not the time limit. So when Slurm warns this script
# of that, it stops the worker, which hands its trials back, and puts itself back in the queue.
trap 'kill "$worker"; wait "$worker"; scontrol requeue "$SLURM_JOB_ID"; exit' USR1
# On scancel or pre-emption, the job must last until the worker has left.
trap 'kill "$worker"; wait "$worker"; exit' TERM

# In the background, since the shell runs no trap while it has a command in the foreground.
shrinkball work warehouse \
    --jobs "$SLURM_CPUS_PER_TASK" \
    --worker "slurm-${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}" \
    --retry-seconds 3600 \
    -- ./inventory {s} {S} {seed} &
worker=$!
wait "$worker"
