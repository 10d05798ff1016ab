#!/bin/sh
# Fails unless the licence file $1 has the texts that are easiest to lose: those that are not a module's own LICENSE.
set -eu
licences=$1 status=0

# require FILE PHRASE looks for the phrase under the heading that scripts/licences.sh gives that file.
require() {
	if ! awk -v file="$1" '/^==== /{ inside = ($2 == file) } inside' "$licences" | grep -qF "$2"; then
		echo "$licences lacks the text of $1" >&2
		status=1
	fi
}

require github.com/golang/freetype/ftl.txt "The FreeType Project LICENSE"
require github.com/parquet-go/parquet-go/encoding/thrift/LICENSE "Segment.io"
require github.com/klauspost/compress/zstd/internal/xxhash/LICENSE.txt "Caleb Spare"
require gonum.org/v1/gonum/THIRD_PARTY_LICENSES/Cephes-LICENSE "Stephen L. Moshier"
require codeberg.org/go-fonts/liberation/LICENSE-SIL "SIL OPEN FONT LICENSE"
require Go/LICENSE "The Go Authors"
exit $status
