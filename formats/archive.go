package formats

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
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

// readWhole is for formats whose index is at the end.
func readWhole(r io.Reader, limits limit.Limits) ([]byte, error) {
	content, err := io.ReadAll(io.LimitReader(r, limits.Memory/2+1))
	return content, cmp.Or(err, limits.CheckMemory(0, 2*float64(len(content))))
}

func openParquet(ctx context.Context, r io.Reader, options Options) (detected, error) {
	limits := limit.Limits(options.Limits).WithDefaults()
	content, err := readWhole(r, limits)
	if err != nil {
		return detected{}, err
	}
	table, err := office.Parquet(ctx, content, limits, options.oldDurations)
	return fromOffice(Parquet, table), err
}

func fromOffice(format Format, table office.Table) detected {
	return detected{format: format, content: table.Text, storedNumbers: table.StoredNumbers, warnings: table.Warnings}
}

// openZip tells a workbook, NumPy's archive, SciPy's and a zipped file apart.
func openZip(ctx context.Context, r io.Reader, options Options, zipped bool) (found detected, err error) {
	limits := limit.Limits(options.Limits).WithDefaults()
	content, err := readWhole(r, limits)
	if err != nil {
		return found, err
	}
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return found, fmt.Errorf("the data is binary, and starts like a zip, .xlsx or .npz archive, but is damaged or cut short: %w", err)
	}
	files, unpacked := map[string]*zip.File{}, 0.0
	for _, f := range archive.File {
		unpacked += float64(f.UncompressedSize64) // which the library holds each file to
		if base := path.Base(f.Name); !f.FileInfo().IsDir() && base[0] != '.' && !strings.HasPrefix(f.Name, "__MACOSX/") {
			files[f.Name] = f
		}
	}
	if err := limits.CheckUnpacked(unpacked, int64(len(content))); err != nil {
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
		table, err := office.Workbook(ctx, archive, len(content), options.Sheet, limits)
		return fromOffice(XLSX, table), err
	case files["format.npy"] != nil && options.Sheet == "":
		return detected{format: NPZ, content: bytes.NewReader(content)}, nil
	case files["mimetype"] != nil || files["[Content_Types].xml"] != nil:
		return found, errors.New("the data is binary: an office document, but not an .xlsx workbook. Save the table as .xlsx or CSV")
	case zipped:
		return found, errors.New("the data is a zip archive inside another: unpack it first")
	}
	return openMember(ctx, files, options)
}

// openMember opens the only file, or the only one that is named like data.
func openMember(ctx context.Context, files map[string]*zip.File, options Options) (detected, error) {
	all := slices.Sorted(maps.Keys(files))
	names := slices.DeleteFunc(slices.Clone(all), func(name string) bool {
		format, _ := splitEnding(name)
		return len(all) > 1 && format == "" && !slices.Contains([]string{".xlsx", ".parquet", ".data"}, strings.ToLower(path.Ext(name)))
	})
	if len(names) != 1 {
		return detected{}, fmt.Errorf("the data is binary: a zip archive that must hold one table, but holds %s (%s). Unpack the one to read", text.Count(len(all), "file"), text.List(all))
	}
	if files[names[0]].Flags&1 != 0 {
		return detected{}, errors.New("the zip archive has a password: unpack it first")
	}
	member, err := files[names[0]].Open() // which reads memory, and needs no closing
	var found detected
	if err == nil {
		found, err = detectWithin(ctx, limit.Interruptible(ctx, decompressed{member, codec{ending: ".zip"}}), names[0], options, true)
	}
	if len(all) > 1 {
		found.warnings = append(found.warnings, message.New(diagnostic.InputIgnored, "of the archive's %d files, %s is read", len(all), text.Quote(names[0])))
	}
	if err != nil {
		return found, fmt.Errorf("%s: %w", text.Quote(names[0]), err)
	}
	return found, nil
}
