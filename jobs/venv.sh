# shellcheck shell=bash
# Sourced by local.sh and test.sh: make and activate a virtual environment with MPI from a wheel.
# usage: use_venv EXTRAS        C2C_VENV and PYTHON override the folder and the interpreter.

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# constraints.txt has wheels for 3.11 to 3.14. A newer Python is used only if PYTHON names it.
find_python() {
  local candidate newest=99
  for candidate in "${PYTHON:-}" python3 python3.14 python3.13 python3.12 python3.11 python; do
    if "$candidate" -c "import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, $newest))" 2>/dev/null; then
      echo "$candidate"
      return
    fi
    newest=14
  done
  echo "c2c_hpc's tested packages need Python 3.11 to 3.14. Install one of those, or name one in PYTHON." >&2
  return 2
}

has_module() {
  python -c 'import importlib.util, sys; sys.exit(not importlib.util.find_spec(sys.argv[1]))' "$1"
}

use_venv() {
  local venv=${C2C_VENV:-$checkout/.venv} python wanted extra missing=()
  venv=${venv/#\~/$HOME}
  if [ ! -x "$venv/bin/python" ]; then
    python=$(find_python)
    "$python" -m venv "$venv"
  fi
  PATH=$(cd "$venv/bin" && pwd):$PATH
  # An environment that has chosen its MPI is not ours: a wheel would hide the site's library.
  if [ -n "${C2C_VENV:-}" ] && ! compgen -G "$venv/installed-*" >/dev/null && has_module mpi4py; then
    has_module c2c_hpc && return
    echo "$venv has its own MPI, so it is left alone. Install c2c_hpc there: pip install $checkout" >&2
    return 2
  fi
  # Each extra has a stamp, which holds the requirements that it was installed from.
  wanted=$(cat "$checkout/setup.cfg" "$checkout/constraints.txt")
  for extra in ${1//,/ }; do
    [ "$(cat "$venv/installed-$extra" 2>/dev/null)" = "$wanted" ] || missing+=("$venv/installed-$extra")
  done
  [ "${#missing[@]}" != 0 ] || return 0
  echo "Installing c2c_hpc and its dependencies into $venv" >&2
  tee "${missing[@]}" </dev/null
  has_module pip || python -m ensurepip >/dev/null
  (cd "$checkout" && python -m pip install --quiet --disable-pip-version-check \
    --constraint constraints.txt --editable ".[$1]")
  echo "$wanted" | tee "${missing[@]}" >/dev/null
}
