#!/bin/bash
# usage: sbatch fit.sbatch DATA MODEL FIT.h5 [OPTION...]
# Fits one model. Three minutes before its time limit, the job saves a checkpoint and requeues itself.
#SBATCH --job-name=hazfit-fit
#SBATCH --ntasks=4
#SBATCH --time=1:00:00
#SBATCH --output=%x-%j.log
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# SLURM runs a copy of this script, and remembers the command that named the original.
: "${HAZFIT_JOBS:=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%o | sed -n '1s|/[^/]*\.sbatch\( .*\)\?$||p')}"
# shellcheck source=jobs/common.sh
source "$HAZFIT_JOBS/common.sh"

run_resumable fit "$@"
