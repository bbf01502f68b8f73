#!/bin/bash
# usage: sbatch sweep.sbatch DATA MODEL FIT.h5 [--kappa LOW:HIGH:COUNT] [OPTION...]
# Fits a grid of smoothing parameters. Three minutes before its time limit, the job saves a checkpoint and requeues
# itself; finished points are not fitted again.
#SBATCH --job-name=hazfit-sweep
#SBATCH --ntasks=4
#SBATCH --time=4:00:00
#SBATCH --output=%x-%j.log
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# SLURM runs a copy of this script, and remembers the command that named the original.
: "${HAZFIT_JOBS:=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%o | sed -n '1s|/[^/]*\.sbatch\( .*\)\?$||p')}"
# shellcheck source=jobs/common.sh
source "$HAZFIT_JOBS/common.sh"

run_resumable sweep "$@"
