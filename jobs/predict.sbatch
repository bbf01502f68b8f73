#!/bin/bash
# usage: sbatch predict.sbatch FIT.h5... --from T [OPTION...]
# Writes the predictions of each FIT.h5 to FIT.csv, which appears whole or not at all. It replaces earlier predictions,
# and nothing else: the data may well have that name.
#SBATCH --job-name=hazfit-predict
#SBATCH --ntasks=1
#SBATCH --time=0:30:00
#SBATCH --output=%x-%j.log
set -euo pipefail
trap : USR1 # a warning of the time limit is of no use here, and must not end the job

# SLURM runs a copy of this script, and remembers the command that named the original.
: "${HAZFIT_JOBS:=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%o | sed -n '1s|/[^/]*\.sbatch\( .*\)\?$||p')}"
# shellcheck source=jobs/common.sh
source "$HAZFIT_JOBS/common.sh"

fits=()
while [ $# -gt 0 ] && [[ $1 != -* ]]; do
    fits+=("$1")
    shift
done
[ ${#fits[@]} -gt 0 ] || refuse "no result file is given. The usage is at the top of the job script."
for fit in "${fits[@]}"; do
    table=${fit%.h5}.csv
    [ ! -s "$table" ] || [[ $(head -n 1 -- "$table") == quantity,start,target,* ]] ||
        refuse "$table: exists, and is not a table of predictions. Move it, or rename $fit."
done

prepare
for fit in "${fits[@]}"; do
    table=${fit%.h5}.csv
    trap 'rm -f -- "$table.partial"' EXIT
    # A launcher does not report a full disk, and cat does.
    "${launcher[@]}" "$program" predict "$fit" "$@" | cat >"$table.partial"
    mv -- "$table.partial" "$table"
done
