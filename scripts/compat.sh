#!/bin/sh
# Fails if the exported API has lost or changed anything that a release had. $1 is apidiff.
#
# To add a release, run `GOFLAGS=-trimpath apidiff -m -w FILE MODULE` in its checkout, and keep
# the gzipped FILE beside the others. scripts/store-models.sh stores the release's models.
set -eu
cd "$(dirname "$0")/.."
data=internal/compat/testdata
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$1" -m -w "$work/now" "$(go list -m)"
for release in "$data"/api-*.gz; do
	gzip -dc "$release" >"$work/then"
	"$1" -m -incompatible "$work/then" "$work/now" >"$work/changes" 2>"$work/log" || { cat "$work/log" >&2 && exit 1; }
	# Each line is "- NAME: what changed". No caller can name an internal type, so one may move
	# to another folder.
	if sed -E 's#/internal/([a-z]+/)*#/internal/#g' "$work/changes" | grep '^- ' |
		grep -v ': changed from \(.*\) to \1$' | grep -vxFf "$data/api-exceptions.txt"; then
		echo "compat: these changes would break programs written against $(basename "$release" .gz)" >&2
		exit 1
	fi
done
echo "compat: the exported API keeps all that was released"
