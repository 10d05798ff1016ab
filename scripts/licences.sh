#!/bin/sh
# Writes Reprise's licence, and those of all that its binaries link, to the file $2. $1 is go-licenses.
set -eu
cd "$(dirname "$0")/.."
go_licenses=$1 output=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
texts=$work/texts # each licence file, in a folder named after its package or module
mkdir "$texts"

# keep FOLDER FILE... adds those of the files that exist to the texts.
keep() {
	folder=$texts/$1
	shift
	for file in "$@"; do
		if [ -f "$file" ]; then
			mkdir -p "$folder"
			cat "$file" >"$folder/$(basename "$file")"
		fi
	done
}

# FreeType's LICENSE only offers a choice of two others, so go-licenses cannot classify it.
freetype=github.com/golang/freetype

# collect GOOS CGO_ENABLED adds the licences of one kind of build.
collect() (
	export GOOS="$1" CGO_ENABLED="$2"
	# go-licenses saves the nearest licence above each linked package, and fails on one that is unknown or forbidden.
	"$go_licenses" save ./cmd/reprise --ignore "$(go list -m)" --ignore $freetype --save_path "$work/saved" --force 2>"$work/log" ||
		{ cat "$work/log" >&2 && exit 1; }
	chmod -R u+w "$work/saved"
	cp -R "$work/saved/." "$texts"

	# It saves one licence for a package, and looks in no folder beside it. So it misses those of embedded fonts and of
	# code that a module has taken from others.
	go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/reprise >"$work/modules"
	sort -u "$work/modules" | while read -r module source; do
		keep "$module" "$source"/LICEN[SC]E-* "$source"/NOTICE* "$source/PATENTS"
		keep "$module/THIRD_PARTY_LICENSES" "$source"/THIRD_PARTY_LICENSES/*
		if [ "$module" = $freetype ]; then
			keep "$module" "$source/LICENSE" "$source/licenses/ftl.txt"
		fi
	done
)

collect linux "$(go env CGO_ENABLED)"
for system in linux darwin windows; do
	collect $system 0
done
keep Go "$(go env GOROOT)/LICENSE" "$(go env GOROOT)/PATENTS"

{
	cat LICENSE
	# The FreeType License asks for this credit.
	printf '\nReprise is based in part on the work of the FreeType Team (https://freetype.org), under the FreeType License.\n'
	(cd "$texts" && find . -type f) | LC_ALL=C sort | while read -r file; do
		printf '\n\n==== %s\n\n' "${file#./}"
		cat "$texts/$file"
	done
} >"$output"
sh scripts/check-licences.sh "$output"
