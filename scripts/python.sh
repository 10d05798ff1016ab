#!/bin/sh
# Makes the Python environment $1 hold the pinned packages listed in the file $2.
set -eu
cmp -s "$2" "$1/installed" && exit 0
python3 -m venv "$1" || { echo "setup: this needs Python 3.11 or later, with its venv module" >&2; exit 1; }
"$1/bin/pip" install --quiet --disable-pip-version-check -r "$2" >&2
cp "$2" "$1/installed"
