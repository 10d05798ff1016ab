package formats

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/office"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// readWhole reads all of r into memory, within the limit on memory. It is for formats whose index is at the end of the file.
func readWhole(r io.Reader, limits limit.Limits) ([]byte, error) {
	content, err := io.ReadAll(io.LimitReader(r, limits.Memory/2+1))
	return content, cmp.Or(err, limits.CheckMemory(0, 2*float64(len(content))))
}

// openParquet reads a Parquet file, and returns its table as CSV text.
func openParquet(ctx context.Context, r io.Reader, options Options) (detected, error) {
	limits := limit.Limits(options.Limits).WithDefaults()
	content, err := readWhole(r, limits)
	if err != nil {
		return detected{}, err
	}
	table, err := office.Parquet(ctx, content, limits, options.oldDurations)
	return fromOffice(Parquet, table), err
}

// fromOffice describes the table of a Parquet file or a workbook as detected content.
func fromOffice(format Format, table office.Table) detected {
	return detected{format: format, content: table.Text, storedNumbers: table.StoredNumbers, warnings: table.Warnings}
}

// openZip reads a zip archive from a stream into memory, and opens the data in it. isNested says that the archive was itself found
// in a zip archive.
func openZip(ctx context.Context, r io.Reader, options Options, isNested bool) (detected, error) {
	content, err := readWhole(r, limit.Limits(options.Limits).WithDefaults())
	if err != nil {
		return detected{}, err
	}
	return openArchive(&zipContent{ctx: ctx, reader: bytes.NewReader(content), size: int64(len(content))}, options, isNested)
}

// openArchive opens the data in a zip archive, which may be a workbook, NumPy's arrays, SciPy's sparse matrix or a zipped data file.
func openArchive(content *zipContent, options Options, isNested bool) (found detected, err error) {
	ctx, limits := content.ctx, limit.Limits(options.Limits).WithDefaults()
	archive, err := content.open()
	if err != nil {
		return found, err
	}
	files, unpacked := listArchive(archive)
	if err := limits.CheckUnpacked(unpacked, content.size); err != nil {
		return found, err
	}
	arrays := arraysIn(files)
	switch {
	case len(arrays) > 0 && files["format.npy"] == nil && options.Sheet == "":
		return openArrays(arrays, options, limits)
	case options.Array != "":
		return found, errNoArrays
	case files["xl/workbook.xml"] != nil:
		if err := limits.CheckMemory(0, 4*unpacked); err != nil {
			return found, err
		}
		table, err := office.Workbook(ctx, archive, int(content.size), options.Sheet, limits)
		return fromOffice(XLSX, table), err
	case files["format.npy"] != nil && options.Sheet == "":
		return detected{format: NPZ, sparseArchive: archive}, nil
	case files["mimetype"] != nil || files["[Content_Types].xml"] != nil:
		return found, message.New(diagnostic.Unsupported, "the data is binary: an office document, but not an .xlsx workbook. Save the table as .xlsx or CSV")
	case isNested:
		return found, message.New(diagnostic.Unsupported, "the data is a zip archive inside another: unpack it first")
	}
	return openMember(ctx, files, options)
}

// listArchive returns an archive's files by name, without its folders and hidden files, and the size of all its content once unpacked.
func listArchive(archive *zip.Reader) (files map[string]*zip.File, unpacked float64) {
	files = map[string]*zip.File{}
	for _, f := range archive.File {
		unpacked += float64(f.UncompressedSize64) // package zip refuses a file that grows beyond this
		isHidden := strings.HasPrefix(path.Base(f.Name), ".") || strings.HasPrefix(f.Name, "__MACOSX/")
		if !f.FileInfo().IsDir() && !isHidden {
			files[f.Name] = f
		}
	}
	return files, unpacked
}

// isNamedLikeData reports whether a file's name has the ending of a data file.
func isNamedLikeData(name string) bool {
	format, _ := splitEnding(name)
	return format != "" || slices.Contains([]string{".xlsx", ".parquet", ".data"}, strings.ToLower(path.Ext(name)))
}

// openMember opens the only file of a zip archive, or else the only file whose name ends as a data file's does.
func openMember(ctx context.Context, files map[string]*zip.File, options Options) (detected, error) {
	all := slices.Sorted(maps.Keys(files))
	names := slices.DeleteFunc(slices.Clone(all), func(name string) bool { return len(all) > 1 && !isNamedLikeData(name) })
	if len(names) != 1 {
		return detected{}, message.New(diagnostic.Unsupported, "the data is binary: a zip archive that must hold one table, but holds %s (%s). Unpack the one to read", text.Count(len(all), "file"), text.List(all))
	}
	const encryptedFlag = 1
	if files[names[0]].Flags&encryptedFlag != 0 {
		return detected{}, message.New(diagnostic.Unsupported, "the zip archive has a password: unpack it first")
	}
	member, err := files[names[0]].Open() // which holds no file of its own, and needs no closing
	if err != nil {
		return detected{}, message.New(diagnostic.Malformed, "%s: %w", text.Quote(names[0]), err)
	}
	found, err := detectWithin(ctx, limit.Interruptible(ctx, decompressed{member, codec{ending: ".zip"}}), names[0], options, true)
	if len(all) > 1 {
		found.warnings = append(found.warnings, message.New(diagnostic.InputIgnored, "of the archive's %d files, %s is read", len(all), text.Quote(names[0])))
	}
	if err != nil {
		return found, message.Wrap("%s: %w", text.Quote(names[0]), err)
	}
	return found, nil
}
