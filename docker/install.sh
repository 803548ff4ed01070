#!/bin/sh
# Usage: install.sh SOURCE PREFIX
# Installs tiercut with Dask into a new environment, and compiles its kernels into NUMBA_CACHE_DIR.
set -eu
source=$1
prefix=$2
: "${NUMBA_CACHE_DIR:?must name the folder for the compiled kernels}"

python3 -m venv "$prefix"
"$prefix/bin/pip" install --quiet --no-cache-dir --disable-pip-version-check "${source}[dask]"
"$prefix/bin/tiercut" compile
# Numba ignores a cache that it cannot write. Group 0 serves platforms that assign the user id.
chmod -R g=u "$NUMBA_CACHE_DIR"
