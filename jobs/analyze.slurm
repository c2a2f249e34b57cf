#!/bin/bash
# Redo the post-processing of a finished or partial sweep, without simulating.
# usage, from the checkout: sbatch jobs/analyze.slurm [DIR [--serial-hdf5]]
#
# EDIT the account and the partition here, and the environment below.
#SBATCH --account=YOUR_ACCOUNT
#SBATCH --partition=YOUR_PARTITION
#
#SBATCH --job-name=c2c-analyze
#SBATCH --ntasks=8
#SBATCH --mem-per-cpu=2G
#SBATCH --time=00:30:00

# EDIT: the modules that the environment was built with, and the environment itself.
# module load gcc openmpi hdf5
venv=${C2C_VENV:-.venv-cluster}
# shellcheck source=/dev/null
source "${venv/#\~/$HOME}/bin/activate" || exit 2

exec python -m c2c_hpc analyze --ranks "${SLURM_NTASKS:-all}" "${@:-results/sweep}"
