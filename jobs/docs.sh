#!/usr/bin/env bash
# Set up everything on first use, then build the manual into build/site, or into the given folder.
set -euo pipefail
# shellcheck source=jobs/venv.sh
source "$(dirname "${BASH_SOURCE[0]}")/venv.sh"
use_venv mpich,docs

site=${1:-$checkout/build/site}
python -m sphinx --quiet --fresh-env --fail-on-warning "$checkout/docs" "$site"
echo "The manual is $site/index.html"
