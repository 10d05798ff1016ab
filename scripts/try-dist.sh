#!/bin/sh
# Unpacks the Linux packages in bin/dist outside the checkout, checks their licence files, and runs a fit with each.
set -eu
scripts=$(cd "$(dirname "$0")" && pwd)
dist=$scripts/../bin/dist arch=$(go env GOARCH) away=$(mktemp -d)
trap 'rm -rf "$away"' EXIT
(cd "$dist" && sha256sum --quiet --check SHA256SUMS)
cd "$away"
dpkg -x "$dist"/*.deb deb
dpkg -f "$dist"/*.deb Depends | grep -q libopenblas0
test -s deb/usr/share/man/man1/reprise-fit.1.gz
tar -xzf "$dist"/*-linux-"$arch"-native.tar.gz
tar -xzf "$dist"/*-linux-"$arch".tar.gz
for licences in deb/usr/share/doc/reprise/copyright ./*/LICENSES.txt; do
	sh "$scripts/check-licences.sh" "$licences"
done
if ldd ./*-native/reprise | grep -i 'blas\|fortran'; then
	echo "the native archive needs those libraries" && exit 1
fi
./*-native/reprise version | grep -q OpenBLAS
for program in deb/usr/bin/reprise ./*/reprise; do
	"$program" generate --rows 2000 --columns 200 --loss logistic -o data.csv 2>/dev/null
	"$program" fit data.csv --l1-ratio 0.1 -o model.json >/dev/null # which fails unless it is optimal
	echo "ok  $program"
done
