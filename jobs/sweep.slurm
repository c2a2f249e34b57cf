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
#SBATCH --mem-per-cpu=1G
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# These signals would end this shell, and Slurm would then kill the ranks before they had saved.
# TERM comes with scancel, and with preemption or a requeue, after which Slurm itself restarts the job.
job='' stopped='' cancelled=''
# shellcheck disable=SC2317
stop() { stopped=yes; [ -z "$job" ] || kill -USR1 "$job" 2>/dev/null; }
trap stop USR1 USR2 XCPU ALRM
trap 'cancelled=yes; stop' TERM INT HUP

# EDIT: the modules that the environment was built with, and the environment itself.
# module load gcc openmpi hdf5
venv=${C2C_VENV:-.venv-cluster}
# shellcheck source=/dev/null
source "${venv/#\~/$HOME}/bin/activate" || exit 2

code=75
if [ -z "$stopped" ]; then
  # It picks srun or mpirun. The exit code is the ranks' own, and 75 also if one of them was lost.
  python -m c2c_hpc run --ranks "${SLURM_NTASKS:-all}" "${@:-inputs/sweep.yaml}" &
  job=$!
  [ -z "$stopped" ] || stop
  # A trapped signal ends `wait` while the ranks are still saving.
  while kill -0 "$job" 2>/dev/null; do wait "$job"; done
  wait "$job"
  code=$?
  # A signal that came before Python had started ended it, with nothing to save.
  if [ -n "$stopped" ] && [ "$code" -gt 128 ]; then code=75; fi
fi

if [ "$code" = 75 ]; then
  # One task of an array has the whole array's ID as its own.
  name=${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}
  # The ranks can hear of a cancellation before this shell does, and TERM also marks the time limit.
  case $(squeue -h -j "$name" -o '%T %r' 2>/dev/null) in
    *TimeLimit*) cancelled='' ;;
    COMPLETING* | CANCELLED* | PENDING*) cancelled=yes ;;
  esac
  if [ -n "$cancelled" ]; then
    echo "Stopped from outside. Unless Slurm requeues this job, submit it again to go on."
  elif [ "${SLURM_RESTART_COUNT:-0}" -lt "${C2C_MOST_RESTARTS:-100}" ]; then
    echo "Not finished: asking Slurm to run job $name again."
    # A requeue that is granted sends TERM, which may end scontrol itself.
    if ! scontrol requeue "$name" && [ -z "$cancelled" ]; then
      echo "Slurm has refused that. All work is saved: submit again to go on."
    fi
  else
    echo "Not finished after $SLURM_RESTART_COUNT restarts. Submit again to go on."
  fi
fi
exit "$code"
