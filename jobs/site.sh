# shellcheck shell=bash disable=SC2034
# Everything that differs between clusters. Edit this file, or copy it and name the copy in HAZFIT_SITE or with
# hazfit-submit --site. It is read by Bash, at submission and again in each job.

# Empty for the cluster's defaults.
account=
partition=

# Further options for every sbatch call of hazfit-submit, such as (--qos=long --constraint=skylake).
sbatch_options=()

# Loaded at the start of each job, such as (OpenMPI/4.1.5 HDF5/1.14.0).
modules=()

# What starts the ranks. 'srun --mpi=list' shows what SLURM offers. Open MPI needs pmix there; MPICH and its kin
# use (srun --mpi=pmi2). Where neither works, use (mpirun).
launcher=(srun --mpi=pmix)

# Empty for the program that came with these scripts.
program=

# How often a job may requeue itself at its time limit.
most_requeues=20
