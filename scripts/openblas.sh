#!/bin/sh
# Runs the tests of concurrent calls with Debian's three builds of OpenBLAS and, where micromamba is
# installed, two from conda-forge. Each is unpacked under bin, so the system's own stays as it is.
set -eu
cd "$(dirname "$0")/.."
home=$PWD/bin/openblas
mkdir -p "$home"
go test -c -o "$home/" ./cbridge ./models/glm

try() {
	test -e "$1/libopenblas.so.0"
	# With this many threads, goroutines really are in the library at once.
	for tests in cbridge glm; do
		LD_LIBRARY_PATH=$1 GOMAXPROCS=300 "$home/$tests.test" -test.run AThousand -test.v >"$home/log" || { cat "$home/log" && exit 1; }
	done
	echo "ok  $(grep -o 'OpenBLAS.*' "$home/log")"
}

for build in pthread openmp serial; do
	if [ ! -d "$home/$build" ]; then
		(cd "$home" && apt-get download -qq "libopenblas0-$build" 2>/dev/null && dpkg -x libopenblas0-"$build"_*.deb "$build")
	fi
	try "$home/$build"/usr/lib/*/openblas-"$build"
done
command -v micromamba >/dev/null || { echo "conda-forge's builds were skipped: they need micromamba" && exit 0; }
for build in pthreads openmp; do
	[ -d "$home/conda-$build" ] || micromamba create -q -y -p "$home/conda-$build" -c conda-forge "libopenblas>=0.3.28=*$build*" >/dev/null
	try "$home/conda-$build/lib"
done
