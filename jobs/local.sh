#!/usr/bin/env bash
# Set up everything on first use, then run a sweep on all cores (or on C2C_RANKS of them).
# usage: jobs/local.sh INPUT [--output DIR] [--walltime TIME]
#        jobs/local.sh check|status|analyze|predict|bench ...
set -euo pipefail
# shellcheck source=jobs/venv.sh
source "$(dirname "${BASH_SOURCE[0]}")/venv.sh"
use_venv mpich

case ${1:---help} in
  check | status | predict | bench | supervise | -h | --help | --version)
    exec python -m c2c_hpc "${@:---help}" ;;
  run | analyze) command=$1; shift ;;
  *) command=run ;;
esac
exec python -m c2c_hpc "$command" --ranks "${C2C_RANKS:-all}" "$@"
