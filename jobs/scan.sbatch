#!/bin/bash
# usage: sbatch --array=1-22 scan.sbatch FIT.h5 DATA GENOTYPES FOLDER [OPTION...]
# Task N of the array scans chromosome N, and writes FOLDER/chrN.tsv.gz. In GENOTYPES and in the options, {} stands for
# N, as in 'chr{}.bgen'; without it in GENOTYPES, that file holds every chromosome. Task 23 is X. Each task requeues
# itself as a fit does.
#SBATCH --job-name=hazfit-scan
#SBATCH --ntasks=4
#SBATCH --mem-per-cpu=2G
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

[ $# -ge 4 ] || refuse "an argument is missing. The usage is at the top of the job script."
fit=$1 data=$2 genotypes=$3 folder=$4 chromosome=${SLURM_ARRAY_TASK_ID:-}
shift 4
[ -n "$chromosome" ] || refuse "this is an array over chromosomes. Give sbatch --array=1-22."
if [[ $chromosome == 23 && -e ${genotypes//'{}'/X} ]]; then chromosome=X; fi
options=("${@//'{}'/$chromosome}")
if [[ $genotypes != *'{}'* ]]; then
    [[ " $*" != *' --region'* ]] || refuse "each task has its own --region. Leave that option out, or use --extract."
    options+=(--region="$chromosome")
fi

mkdir -p -- "$folder"
output=$folder/chr$chromosome.tsv.gz
run_requeueing scan --genotypes="${genotypes//'{}'/$chromosome}" --output="$output" --checkpoint="$output.checkpoint" \
    "${options[@]}" -- "$fit" "$data"
