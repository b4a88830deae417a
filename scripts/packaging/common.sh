# shellcheck shell=bash
# What scripts/dist and scripts/ship share.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
built=${CARGO_TARGET_DIR:-$root/target}/release
dist=${XRPT_DIST:-$root/target/dist}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() {
    echo "error: $*" >&2
    exit 2
}

# stage PROGRAM FOLDER: a new folder with the program and the licences that must go with it.
stage() {
    mkdir -p "$2/licenses"
    cp "$built/$1" "$2"
    cp "$root"/LICENSE-{APACHE,MIT} "$2/licenses"
    python3 "$root/scripts/packaging/notices.py" "$1" >"$2/licenses/CRATES"
}

# pack FOLDER: writes FOLDER.tar.gz into $dist. An earlier archive stays until the new one is whole.
pack() {
    local archive
    archive=$dist/$(basename "$1").tar.gz
    mkdir -p "$dist"
    tar --create --gzip --sort=name --owner=0 --group=0 --numeric-owner --mode=u+w,go=rX \
        --force-local --file "$archive.part" --directory "$(dirname "$1")" --verbatim-files-from --files-from - <<<"$(basename "$1")"
    mv "$archive.part" "$archive"
    echo "wrote $archive"
}
