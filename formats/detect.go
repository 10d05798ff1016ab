package formats

import (
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"context"
	"io"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/mtx"
	"github.com/reprise-opt/reprise/formats/internal/numpy"
	"github.com/reprise-opt/reprise/formats/internal/rpd"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/internal/message"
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
	// MatrixMarket is a real matrix, dense or sparse, in the Matrix Market exchange format.
	MatrixMarket Format = "mtx"
	// NPY is a NumPy array, and NPZ is an archive of such arrays or a SciPy sparse matrix.
	NPY Format = "npy"
	NPZ Format = "npz"
	// Parquet is a table in Apache Parquet, and XLSX is a table in an Excel workbook.
	Parquet Format = "parquet"
	XLSX    Format = "xlsx"
	// RPD is what Convert writes. A Dataset from such a file has the Format of the data that was converted.
	RPD Format = "rpd"
)

// ParseFormat returns the format with the given name.
func ParseFormat(name string) (Format, error) {
	switch format := Format(name); format {
	case LIBSVM, CSV, TSV, MatrixMarket, NPY, NPZ, RPD, Parquet, XLSX:
		return format, nil
	}
	return "", message.New(diagnostic.InvalidOption, "unknown format %q: choose %s, %s, %s, %s, %s, %s, %s, %s or %s", name, LIBSVM, CSV, TSV, Parquet, XLSX, MatrixMarket, NPY, NPZ, RPD)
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

// detected is some content in a known format. Any text is UTF-8 with line feeds, and a Parquet file or a workbook has been turned into CSV.
type detected struct {
	format   Format
	content  io.Reader
	warnings []*diagnostic.Diagnostic
	// sparseArchive holds the arrays of a SciPy matrix, for the format NPZ, which has no content.
	sparseArchive *zip.Reader
	response      *zip.File // the array beside the matrix in NumPy's archive, or nil
	doubt         error     // why no response can be guessed, or nil

	storedNumbers map[int]bool // as in office.Table
}

// layOut returns the options for a table, with what the format itself settles about how the table is written.
func (d detected) layOut(o table.Options) table.Options {
	if d.format == Parquet || d.format == XLSX {
		o.Separator, o.StoredNumbers = ',', d.storedNumbers
	}
	if d.format == Parquet {
		o.Skip, o.Header, o.HeaderRows = new(0), new(true), 1
	}
	return o
}

// detect finds the format of some content, unless the options give it. The guesses about a table's own layout are in package table.
func detect(ctx context.Context, content io.Reader, name string, options Options) (detected, error) {
	return detectWithin(ctx, content, name, options, false)
}

// detectWithin is detect for content that may have come out of a zip archive, as zipped says.
func detectWithin(ctx context.Context, content io.Reader, name string, options Options, zipped bool) (detected, error) {
	marked := bufio.NewReader(content)
	magic, err := peek(marked, 8)
	format := options.Format
	named, _ := splitEnding(name)
	// A control character after the magic number tells a Parquet file from a table whose first name starts with PAR1.
	startsAsParquet := len(magic) > 4 && string(magic[:4]) == "PAR1" && magic[4] < ' ' && magic[4] != '\t'
	switch {
	case err != nil:
		return detected{}, err
	case format == XLSX || bytes.HasPrefix(magic, []byte(numpy.ZipMagic)):
		return openZip(ctx, marked, options, zipped)
	case options.Sheet != "":
		return detected{}, message.New(diagnostic.InvalidOption, "only an .xlsx workbook has a sheet to choose")
	case options.Array != "":
		return detected{}, errNoArrays
	case format == RPD || format == "" && (named == RPD || string(magic) == rpd.Magic):
		return detected{format: RPD, content: marked}, nil
	case format == NPY || format == "" && bytes.HasPrefix(magic, []byte(numpy.Magic)):
		return detected{format: NPY, content: marked}, nil
	case format == NPZ:
		return openZip(ctx, marked, options, zipped)
	case format == Parquet || format == "" && startsAsParquet:
		return openParquet(ctx, marked, options)
	case bytes.HasPrefix(magic, []byte("\xd0\xcf\x11\xe0")):
		return detected{}, message.New(diagnostic.Unsupported, "the data is binary: an .xls workbook, or one with a password. Save it as .xlsx with none, or as CSV")
	}
	content, encoding, err := options.recallEncoding(marked)
	if err != nil {
		return detected{}, err
	}
	plain, head, err := plainText(content, encoding, "LIBSVM, a table, Parquet, .xlsx, MatrixMarket, .npy, .npz or .rpd")
	if format == "" && (options.Separator != 0 || options.Skip != nil) {
		format = CSV
	}
	if format == "" && options.expectsUnusualTable() && detectText(name, head) == LIBSVM {
		format = CSV
	}
	format = cmp.Or(format, detectText(name, head))
	if format == NPZ && err == nil {
		err = message.New(diagnostic.Malformed, "the file is named like a .npz archive, but is not one, or is damaged")
	}
	return detected{format: format, content: plain}, err
}

// labelAndPair matches the start of a line of LIBSVM data: a label and then an index:value pair, or such pairs alone.
var labelAndPair = regexp.MustCompile(`^([-+]?[.\d]+([eE][-+]?\d+)?(,[-+.,\deE]*)?\s+(qid:|\d+:[^\s:]*(\s|$))|\d+:[-+.\deE]+(\s+\d+:|$))`)

// loneName matches the header of a single column, whose times such as 14:30 could pass for index:value pairs.
var loneName = regexp.MustCompile(`^\pL[^:]*$`)

// detectText guesses the format of text from its start and, where that does not settle it, from the file's name.
func detectText(name string, head []byte) Format {
	if mtx.HasBanner(head) {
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
		case named == TSV && bytes.ContainsRune(line, '\t') && bytes.Count(line, []byte(":")) == 1: // such as a time of day
			return TSV
		case labelAndPair.Match(line):
			return LIBSVM
		case named != "" && len(line) > 0:
			return named
		case bytes.ContainsAny(line, ",;\t|") || loneName.Match(line):
			return CSV
		case bytes.ContainsRune(line, ' ') || len(line) > 0 && !bytes.ContainsAny(line[:1], "+-.0123456789"):
			guess = CSV
		}
	}
	return guess
}
