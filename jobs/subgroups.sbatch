#!/bin/bash
# usage: sbatch --array=1-N subgroups.sbatch fit|sweep DATA MODEL FOLDER COLUMN=VALUE... [OPTION...]
# Task I of the array fits subgroup I of the N, and writes FOLDER/fit-I.h5. Each task requeues itself as a fit does.
#SBATCH --job-name=hazfit-subgroups
#SBATCH --ntasks=4
#SBATCH --time=1:00:00
#SBATCH --output=%x-%A_%a.log
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# SLURM runs a copy of this script, and remembers the command that named the original.
: "${HAZFIT_JOBS:=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%o | sed -n '1s|/[^/]*\.sbatch\( .*\)\?$||p')}"
# shellcheck source=jobs/common.sh
source "$HAZFIT_JOBS/common.sh"

[ $# -ge 5 ] || refuse "an argument is missing. The usage is at the top of the job script."
task=$1 data=$2 model=$3 folder=$4 subgroups=()
shift 4
while [ $# -gt 0 ] && [[ $1 != -* ]]; do
    subgroups+=("$1")
    shift
done
number=${SLURM_ARRAY_TASK_ID:-0}
((number >= 1 && number <= ${#subgroups[@]})) || refuse "task $number has no subgroup. Use --array=1-${#subgroups[@]}."

mkdir -p -- "$folder"
run_resumable "$task" "$data" "$model" "$folder/fit-$number.h5" --where="${subgroups[number - 1]}" "$@"
