#!/usr/bin/env bash
# Make a virtual environment that uses the site's MPI and parallel HDF5. It takes a few minutes.
# Load the compiler, MPI and HDF5 modules first. If pkg-config does not know HDF5, set HDF5_DIR.
# usage: jobs/build_parallel_h5py.sh [VENV]        (default: .venv-cluster in the checkout)
set -euo pipefail
# shellcheck source=jobs/venv.sh
source "$(dirname "${BASH_SOURCE[0]}")/venv.sh"
venv=${1:-$checkout/.venv-cluster}
venv=${venv/#\~/$HOME}
compiler=${MPICC:-mpicc}

if ! command -v "$compiler" >/dev/null; then
  echo "There is no $compiler. Load your MPI module, or name the compiler in MPICC." >&2
  exit 2
fi
if [ -z "${HDF5_DIR:-}${HDF5_PKGCONFIG_NAME:-}" ]; then
  for name in hdf5-openmpi hdf5-mpich hdf5; do
    if pkg-config --exists "$name" 2>/dev/null; then
      export HDF5_PKGCONFIG_NAME=$name
      break
    fi
  done
fi

interpreter=$(find_python)
"$interpreter" -m venv "$venv"
python=$(cd "$venv/bin" && pwd)/python
install() {
  "$python" -m pip install --quiet --disable-pip-version-check --constraint "$checkout/constraints.txt" "$@"
}

(cd "$checkout" && install --editable .)
if ! "$python" -c 'import sys, h5py; sys.exit(not h5py.get_config().mpi)'; then
  install 'Cython>=3,<4' pkgconfig 'setuptools>=77' wheel packaging
  # With build isolation, pip would first compile an old mpi4py for ten minutes.
  CC=$compiler HDF5_MPI=ON CFLAGS=${CFLAGS:--O1 -g0} \
    install --no-build-isolation --no-deps --no-cache-dir --force-reinstall --no-binary h5py h5py
fi
"$python" -c 'import sys, h5py; sys.exit(0 if h5py.get_config().mpi else "h5py was built without MPI")'
echo "Done. In the job scripts, activate $venv/bin/activate."
