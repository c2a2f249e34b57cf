#!/usr/bin/env bash
# Set up everything on first use, then run the tests. Arguments go to pytest.
set -euo pipefail
# shellcheck source=jobs/venv.sh
source "$(dirname "${BASH_SOURCE[0]}")/venv.sh"
use_venv mpich,test

# The tests start hundreds of processes, and each would else compile the source again.
unset PYTHONDONTWRITEBYTECODE
cd "$checkout"
exec python -m pytest -n 2 --dist loadfile "$@"
