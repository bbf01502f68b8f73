#!/bin/bash
# usage: sbatch command.sbatch COMMAND [ARGUMENT...]
# Runs a hazfit command that needs no checkpoint, such as import, check or report.
#SBATCH --job-name=hazfit-command
#SBATCH --ntasks=1
#SBATCH --time=1:00:00
#SBATCH --output=%x-%j.log
set -euo pipefail
trap : USR1 # a warning of the time limit is of no use here, and must not end the job

# SLURM runs a copy of this script, and remembers the command that named the original.
: "${HAZFIT_JOBS:=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%o | sed -n '1s|/[^/]*\.sbatch\( .*\)\?$||p')}"
# shellcheck source=jobs/common.sh
source "$HAZFIT_JOBS/common.sh"

prepare
"${launcher[@]}" "$program" "$@"
