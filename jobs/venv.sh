# shellcheck shell=bash
# Sourced by local.sh and test.sh: make and activate a virtual environment with MPI from a wheel.
# usage: use_venv EXTRAS        C2C_VENV and PYTHON override the folder and the interpreter.

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

find_python() {
  local candidate
  for candidate in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11 python; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  echo "c2c_hpc needs Python 3.11 or newer. Install it, or name it in PYTHON." >&2
  return 2
}

use_venv() {
  local venv=${C2C_VENV:-$checkout/.venv} python stamp
  if [ ! -x "$venv/bin/pip" ]; then
    python=$(find_python)
    "$python" -m venv "$venv"
  fi
  PATH=$(cd "$venv/bin" && pwd):$PATH
  stamp=$venv/installed-$1
  if ! cmp -s "$checkout/setup.cfg" "$stamp"; then
    echo "Installing c2c_hpc and its dependencies into $venv" >&2
    (cd "$checkout" && python -m pip install --quiet --disable-pip-version-check --editable ".[$1]")
    cp "$checkout/setup.cfg" "$stamp"
  fi
}
