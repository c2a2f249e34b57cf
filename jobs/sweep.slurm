#!/bin/bash
# Run a sweep on 256 ranks, and requeue until it is finished.
# usage, from the checkout: sbatch jobs/sweep.slurm [INPUT [--output DIR]]
#
# EDIT the account and the partition here, and the environment below.
#SBATCH --account=YOUR_ACCOUNT
#SBATCH --partition=YOUR_PARTITION
#
#SBATCH --job-name=c2c
#SBATCH --ntasks=256
#SBATCH --mem-per-cpu=500M
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# The signal reaches only this shell, and would end it.
launcher=
trap '[ -z "$launcher" ] || kill -USR1 "$launcher" 2>/dev/null' USR1

# EDIT: the modules that the environment was built with, and the environment itself.
# module load gcc openmpi hdf5
# shellcheck source=/dev/null
source "${C2C_VENV:-.venv-cluster}/bin/activate" || exit 2

mpirun -n "$SLURM_NTASKS" python -m c2c_hpc "${@:-inputs/sweep.yaml}" &
launcher=$!
# A trapped signal ends `wait` while the ranks are still saving.
while kill -0 "$launcher" 2>/dev/null; do wait "$launcher"; done
wait "$launcher"
code=$?

# 138: the signal came before Python had started, so nothing has run yet.
if [ "$code" = 75 ] || [ "$code" = 138 ]; then
  if [ "${SLURM_RESTART_COUNT:-0}" -lt "${C2C_MOST_RESTARTS:-100}" ]; then
    echo "Not finished: requeueing job $SLURM_JOB_ID."
    scontrol requeue "$SLURM_JOB_ID"
  else
    echo "Not finished after $SLURM_RESTART_COUNT restarts. Submit again to go on."
  fi
fi
exit "$code"
