package formats

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/reprise-opt/reprise/formats/internal/mtx"
	"github.com/reprise-opt/reprise/formats/internal/numpy"
	"github.com/reprise-opt/reprise/formats/internal/rpd"
)

// Format names a format of data.
type Format string

// The formats that Read takes.
const (
	LIBSVM Format = "libsvm"
	// CSV is a table with any separator.
	CSV Format = "csv"
	// TSV is a table separated by tabs.
	TSV Format = "tsv"
	// MatrixMarket is any real matrix in that format.
	MatrixMarket Format = "mtx"
	// NPY is a NumPy array, and NPZ is a SciPy sparse matrix.
	NPY Format = "npy"
	NPZ Format = "npz"
	// RPD is what Convert writes. A Dataset from one has the Format of the text behind it.
	RPD Format = "rpd"
)

// ParseFormat returns the format with the given name.
func ParseFormat(name string) (Format, error) {
	switch format := Format(name); format {
	case LIBSVM, CSV, TSV, MatrixMarket, NPY, NPZ, RPD:
		return format, nil
	}
	return "", fmt.Errorf("unknown format %q: choose %s, %s, %s, %s, %s, %s or %s", name, LIBSVM, CSV, TSV, MatrixMarket, NPY, NPZ, RPD)
}

func (f Format) isArray() bool { return f == MatrixMarket || f == NPY || f == NPZ }

// splitEnding returns the format and the compression that a file's name
// suggests. Either may be empty.
func splitEnding(name string) (Format, codec) {
	name = strings.ToLower(name)
	var compression codec
	for _, c := range codecs {
		if stem, ok := strings.CutSuffix(name, c.ending); ok {
			name, compression = stem, c
			break
		}
	}
	formats := map[string]Format{".svm": LIBSVM, ".libsvm": LIBSVM, ".svmlight": LIBSVM, ".csv": CSV, ".tsv": TSV, ".mtx": MatrixMarket, ".npy": NPY, ".npz": NPZ, ".rpd": RPD}
	return formats[filepath.Ext(name)], compression
}

// detect returns the format of some content, unless the options give it, and the content: as plain
// text, if it is text. The guesses about a table's own layout are in package table.
func detect(content io.Reader, name string, options Options) (Format, io.Reader, error) {
	marked := bufio.NewReader(content)
	magic, err := peek(marked, 8)
	format := options.Format
	named, _ := splitEnding(name)
	switch {
	case err != nil:
		return "", nil, err
	case format == RPD || format == "" && (named == RPD || string(magic) == rpd.Magic):
		return RPD, marked, nil
	case format == NPY || format == "" && bytes.HasPrefix(magic, []byte(numpy.Magic)):
		return NPY, marked, nil
	case format == NPZ || format == "" && bytes.HasPrefix(magic, []byte(numpy.ZipMagic)):
		return NPZ, marked, nil
	}
	plain, head, err := plainText(marked, options.Encoding, "LIBSVM, a table, MatrixMarket, .npy, .npz or .rpd")
	if format == "" && (options.Separator != 0 || options.Skip != nil) {
		format = CSV
	}
	return cmp.Or(format, detectText(name, head)), plain, err
}

var labelAndPair = regexp.MustCompile(`^([-+.\d][-+.,\deE]*\s+(qid|\d+):|\d+:[-+.\deE]+(\s+\d+:|$))`)

// detectText guesses from the start of the text and, where that does not settle it, from the file's name.
func detectText(name string, head []byte) Format {
	if start := bytes.TrimSpace(head); bytes.EqualFold(start[:min(len(start), len(mtx.Banner))], []byte(mtx.Banner)) {
		return MatrixMarket
	}
	named, _ := splitEnding(name)
	if named == NPY || named == NPZ {
		return named
	}
	guess := cmp.Or(named, LIBSVM) // whose rows may have no features
	for line := range bytes.Lines(head) {
		line, _, _ = bytes.Cut(line, []byte("#"))
		line = bytes.TrimSpace(line)
		switch {
		case labelAndPair.Match(line):
			return LIBSVM
		case named != "" && len(line) > 0:
			return named
		case bytes.ContainsAny(line, ",;\t|"):
			return CSV
		case bytes.ContainsRune(line, ' ') || len(line) > 0 && !bytes.ContainsAny(line[:1], "+-.0123456789"):
			guess = CSV
		}
	}
	return guess
}
