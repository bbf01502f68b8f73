# shellcheck shell=bash
# What the job scripts and hazfit-submit share. HAZFIT_JOBS is the folder of this file.

interrupted=75

# When a rank dies, srun ends the others after this many seconds; left alone, they would wait for it until the time
# limit. --kill-on-bad-exit would also kill ranks that are about to exit with 3 or 75, and so hide that status.
export SLURM_WAIT=${SLURM_WAIT:-10}

refuse() {
    echo "${0##*/}: error: $*" >&2
    exit 2
}

# shellcheck source=jobs/site.sh
source "$HAZFIT_JOBS/site.sh"
if [ -n "${HAZFIT_SITE:-}" ]; then
    [ -f "$HAZFIT_SITE" ] || refuse "$HAZFIT_SITE: there is no such site file. Copy $HAZFIT_JOBS/site.sh to make one."
    # shellcheck source=/dev/null
    source "$HAZFIT_SITE"
fi

# A job that is submitted from inside another, as from 'srun --pty bash', inherits variables that describe the old one.
# srun would take them for requests that the new job cannot meet, and MPI for the step to join.
forget_step() {
    local name
    for name in "${!SLURM_@}" "${!PMI@}"; do
        case $name in
        SLURM_MEM_PER_* | SLURM_*_BIND* | SLURM_STEP* | SLURM_PTY_* | SLURM_SRUN_COMM_* | SLURM_PMIX*_ABORT_* | \
            PMI_FD | PMI_RANK | PMI_SIZE | PMIX_RANK | PMIX_NAMESPACE | PMIX_SERVER_* | PMIX_DSTORE_*) unset "$name" ;;
        esac
    done
}

# Loads the modules, and finds the program: in an installed tree, in a checkout, or on the PATH.
prepare() {
    local place
    forget_step
    if [ ${#modules[@]} -gt 0 ]; then
        set +u # module scripts read unset variables
        module load "${modules[@]}"
        set -u
    fi
    for place in "$HAZFIT_JOBS/../../../bin/hazfit" "$HAZFIT_JOBS/../build/bin/hazfit"; do
        if [ -z "$program" ] && [ -x "$place" ]; then program=$(realpath -- "$place"); fi
    done
    program=$(command -v -- "${program:-hazfit}") || refuse "hazfit is not found. Set 'program' in the site file."
}

# 'scancel --signal=USR1 JOB' reaches a job's steps and not its script, and mpirun starts no step on the script's node.
# This idle step passes the signal on. It ends with the script, when its input closes.
relay_signal() {
    [[ -n ${SLURM_JOB_ID:-} && ${launcher[0]:-} != *srun ]] || return 0
    export SLURM_OVERLAP=1
    exec 9> >(
        srun --overlap --job-name=hazfit-signal --mpi=none --nodes=1 --ntasks=1 --input=all \
            bash -c "trap 'exit $interrupted' USR1; read -r" &>/dev/null || [ $? != $interrupted ] || kill -USR1 $$
    )
}

# usage: run_resumable fit|sweep DATA MODEL FIT.h5 [OPTION...]
run_resumable() {
    [ $# -ge 4 ] || refuse "an argument is missing. The usage is at the top of the job script."
    run_requeueing "$1" --model="$3" --output="$4" --checkpoint="$4.checkpoint" "${@:5}" -- "$2"
}

# usage: run_requeueing COMMAND ARGUMENT...   The arguments name a checkpoint.
# SLURM sends USR1 to this shell shortly before the time limit: hazfit then saves, and the job joins the queue again.
# TERM comes from scancel or from preemption, so hazfit saves but the job is left to SLURM.
run_requeueing() {
    local signal='' ranks='' status
    trap 'signal=${signal:-USR1}; kill -USR1 $ranks 2>/dev/null || true' USR1
    trap 'signal=TERM; kill -USR1 $ranks 2>/dev/null || true' TERM
    prepare
    relay_signal
    "${launcher[@]}" "$program" "$@" &
    ranks=$!
    [ -z "$signal" ] || kill -USR1 $ranks
    # A trap ends the wait early, and Bash keeps the true status for the next one.
    while kill -0 $ranks 2>/dev/null; do wait $ranks || true; done
    wait $ranks && status=0 || status=$?

    # Ranks that are still starting die of the signal, and the checkpoint is then as it was.
    if [ "$signal" = USR1 ] && [ "$status" -gt 128 ]; then status=$interrupted; fi
    if [ "$status" != $interrupted ] || [ "$signal" = TERM ]; then return "$status"; fi
    if [ "${SLURM_RESTART_COUNT:-0}" -ge "$most_requeues" ]; then
        echo "Not requeued again after $most_requeues times. Submit the same job with more time to resume." >&2
    else
        echo "Requeueing this job." >&2
        scontrol requeue "${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}"
    fi
    return $interrupted
}
