#!/bin/sh
# Builds the packages in bin/dist. $1 is nfpm, $2 go-licenses, and $3 the version. It needs Debian or a system like it.
set -eu
cd "$(dirname "$0")/.."
nfpm=$1 go_licenses=$2 version=${3:-unknown} stage=$PWD/bin/stage dist=$PWD/bin/dist
share=$stage/share
rm -rf "$stage" "$dist"
mkdir -p "$share/man" "$share/completions" "$stage/static" "$dist"
build() { go build -trimpath -ldflags "-s -w -X main.version=$version" -o "$1" ./cmd/reprise; }
glibc() { objdump -T "$1" | grep -o 'GLIBC_[0-9.]*' | cut -d_ -f2 | sort -V | tail -1; }

export CGO_ENABLED=1
build "$stage/linked/reprise"
go run -tags manual -ldflags "-X main.version=$version" ./cmd/reprise manual "$share/man"
gzip -9n "$share"/man/*
for shell in bash zsh fish powershell; do
	"$stage/linked/reprise" completion $shell >"$share/completions/reprise.$(echo $shell | sed s/powershell/ps1/)"
done
cp -r README.md docs "$share"
sh scripts/licences.sh "$go_licenses" "$share/LICENSES.txt"

ARCH=$(go env GOARCH) GLIBC=$(glibc "$stage/linked/reprise")
# Debian's versions start with a digit, and must rise from one commit to the next.
DEB_VERSION=0.$(git rev-list --count HEAD)+$(echo "$version" | tr - .)
export ARCH GLIBC DEB_VERSION
"$nfpm" package --config scripts/nfpm.yaml --packager deb --target "$dist" >/dev/null

pack() {
	cp -r "$share"/. "$stage/$1"
	case $1 in
	*windows*) (cd "$stage" && zip -qr "$dist/$1.zip" "$1") ;;
	*) tar -C "$stage" --owner=0 --group=0 -czf "$dist/$1.tar.gz" "$1" ;;
	esac
}

# The linker takes the first libopenblas that it finds, and this folder has only the static one.
ln -s "$("$(go env CC)" -print-file-name=libopenblas.a)" "$stage/static/"
name=reprise-$version-linux-$ARCH-native
CGO_LDFLAGS="-L$stage/static" build "$stage/$name/reprise"
cp /usr/share/doc/libopenblas-dev/copyright "$stage/$name/LICENSE-OpenBLAS.txt"
pack "$name"
echo "the native archive needs glibc $(glibc "$stage/$name/reprise") or later"

export CGO_ENABLED=0
for GOOS in linux darwin windows; do
	for GOARCH in amd64 arm64; do
		export GOOS GOARCH
		name=reprise-$version-$GOOS-$GOARCH
		build "$stage/$name/reprise$(go env GOEXE)"
		pack "$name"
	done
done
cd "$dist"
sha256sum reprise* >SHA256SUMS
ls -1
