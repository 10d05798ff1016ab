#!/bin/sh
# Installs what a build needs and is missing. Prints the back end that can be
# built, "native" or "go", on standard output, and all else on standard error.
set -u
cd "$(dirname "$0")/.." || exit 1

say() { echo "setup: $*" >&2; }
have() { command -v "$1" >/dev/null 2>&1; }
pure_go() {
	say "$1, so this is a pure-Go build: the same answers, more slowly"
	echo go
	exit 0
}

with_apt() {
	have apt-get || return 1
	sudo=
	if [ "$(id -u)" != 0 ]; then
		have sudo || return 1
		sudo=sudo
		[ -t 0 ] || sudo="sudo -n" # nobody is there to type a password
	fi
	say "installing $* with apt"
	$sudo apt-get update -qq >&2
	$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$@" >&2
}

with_brew() {
	have brew && say "installing $1 with Homebrew" && brew install "$1" >&2
}

# With arguments COMMAND=PACKAGE, LIBRARY.pc=PACKAGE or LIBRARY.R=PACKAGE, it only installs those Debian packages.
present() {
	case $1 in
	*.pc) pkg-config --exists "${1%.pc}" ;;
	*.R) Rscript -e "library(${1%.R})" ;;
	*) env "$1" --version ;;
	esac >/dev/null 2>&1
}
for need in "$@"; do
	present "${need%=*}" || with_apt "${need#*=}" || { say "install ${need#*=} first" && exit 1; }
done
[ $# = 0 ] || exit 0

# The test is the real thing: compiling the kernels and linking OpenBLAS.
links() { CGO_ENABLED=1 go test -c -o /dev/null ./cbridge >&2; }

have go || with_apt golang-go || with_brew go
if ! have go || ! go mod download >&2; then
	say "Reprise needs Go $(sed -n 's/^go //p' go.mod) or later (https://go.dev/dl), and its modules"
	exit 1
fi

case $(go env GOFLAGS) in *purego*) pure_go "GOFLAGS has the tag purego" ;; esac
# Go also turns cgo off by itself where it finds no compiler.
if [ "${CGO_ENABLED:-}" = 0 ] || { [ "$(go env CGO_ENABLED)" = 0 ] && have "$(go env CC)"; }; then
	pure_go "CGO_ENABLED is 0"
fi

if ! links 2>/dev/null; then
	say "OpenBLAS or a C compiler is missing"
	with_apt libopenblas-dev gcc libc6-dev || with_brew openblas ||
		pure_go "OpenBLAS could not be installed (try: sudo apt-get install libopenblas-dev gcc, or brew install openblas)"
	links || pure_go "the native back end does not build, for the reason above"
fi
echo native
