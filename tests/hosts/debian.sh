#!/bin/sh
# Runs the host tests with the ParaView and QGIS of a Debian release, in a root of its own (about 4 GB).
# As root, on Debian with mmdebstrap:  tests/hosts/debian.sh 12|13 FOLDER [pytest's arguments]
# FOLDER is built once and used again. Delete it when done; nothing stays mounted in it.
set -eu

case "${1:-}:${2:+folder}" in
    12:folder) suite=bookworm ;;
    13:folder) suite=trixie ;;
    *) echo "Usage: $0 12|13 FOLDER [pytest's arguments]" >&2; exit 2 ;;
esac
root=$(realpath -m "$2")
checkout=$(realpath "$(dirname "$0")/../..")
shift 2
[ $# -gt 0 ] || set -- tests/hosts

# Without numba, so that installing has work to do.
packages=paraview,python3-paraview,qgis,python3-qgis,qgis-providers,python3-scipy,python3-venv
packages=$packages,xvfb,xauth,libgl1-mesa-dri,ca-certificates

if [ ! -e "$root/.orecast-$suite" ]; then
    if [ -n "$(ls -A "$root" 2>/dev/null)" ]; then
        echo "$root is not a finished $suite root from this script; delete it or give another folder." >&2
        exit 2
    fi
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)
    mmdebstrap --variant=apt --include="$packages" "$suite" "$root" "${mirror:?run apt-get update first}"
    touch "$root/.orecast-$suite"
fi

# pip must reach the network as it does outside.
for file in /etc/resolv.conf /etc/hosts /etc/pip.conf /etc/ssl/certs/ca-certificates.crt; do
    [ ! -e "$file" ] || cp --remove-destination "$file" "$root$file"
done

# A copy, so that the tests cannot touch the checkout. pytest's cache stays, as it holds the compiled kernels.
mkdir -p "$root/orecast" "$root/data"
find "$root/orecast" -mindepth 1 -maxdepth 1 ! -name .pytest_cache -exec rm -rf {} +
git -C "$checkout" ls-files -z --cached --others --exclude-standard |
    tar -C "$checkout" --null --ignore-failed-read -T - -c | tar -C "$root/orecast" -x

# The mounts belong to a namespace of their own, and end with it.
# shellcheck disable=SC2016
exec unshare --mount sh -euc '
    root=$1; shift
    mount -t proc proc "$root/proc"
    mount --rbind /dev "$root/dev"
    if [ -n "${ORECAST_TEST_DATA:-}" ]; then
        mount --bind -o ro "$ORECAST_TEST_DATA" "$root/data"
        export ORECAST_TEST_DATA=/data
    fi
    unset PYTHONPATH VIRTUAL_ENV TMPDIR
    export HOME=/root PATH=/usr/sbin:/usr/bin LC_ALL=C.UTF-8 ORECAST_REQUIRE_HOSTS=1
    exec chroot "$root" sh -euc "
        cd /orecast
        python3 -m venv /venv
        /venv/bin/pip install --quiet .[test]
        exec /venv/bin/pytest \"\$@\"
    " pytest "$@"
' debian "$root" "$@"
