// Package folder finds the data files in a folder, and reads the key=value names of its subfolders,
// as Hive, Spark, Arrow and DuckDB write them for a partitioned table.
package folder

import (
	"context"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// Is reports whether the path names a folder, or a link to one.
func Is(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// Listing is the files in a folder and its subfolders, in the order of their names.
// It omits hidden files, and the markers and checksums that writers leave beside the parts.
type Listing struct {
	// Parts are the paths of the data files.
	Parts []string
	// Others are the paths of the files that are named like documents, pictures or programs.
	Others []string
}

// List returns the files in a folder and its subfolders. It follows symbolic links.
func List(ctx context.Context, path string) (Listing, error) {
	var l Listing
	err := l.add(ctx, path, nil)
	return l, err
}

// add lists a file or a folder. ancestors are the folders that hold it.
func (l *Listing) add(ctx context.Context, path string, ancestors []fs.FileInfo) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return err
	case slices.ContainsFunc(ancestors, func(ancestor fs.FileInfo) bool { return os.SameFile(ancestor, info) }):
		return message.New(diagnostic.Malformed, "%s is a link to a folder that holds it", message.File(path))
	case info.Mode().IsRegular() && !isDocument(filepath.Base(path)):
		l.Parts = append(l.Parts, path)
		return nil
	case !info.IsDir():
		l.Others = append(l.Others, path)
		return nil
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return err
	}
	if kind := versionedTable(path, entries); kind != "" {
		return message.New(diagnostic.Unsupported, "this is a table in the %s format, whose files also hold rows that were changed or deleted: export it as Parquet or CSV", kind)
	}
	for _, entry := range entries {
		if isBookkeeping(entry) {
			continue
		}
		if err := l.add(ctx, filepath.Join(path, entry.Name()), append(ancestors, info)); err != nil {
			return err
		}
	}
	return nil
}

// isBookkeeping reports whether an entry is hidden, a checksum, a spreadsheet's
// lock, or a writer's marker such as _SUCCESS, _metadata or _temporary.
func isBookkeeping(entry fs.DirEntry) bool {
	name := entry.Name()
	isPartition := !entry.Type().IsRegular() && strings.Contains(name, "=") // whose key may start with an underscore
	isMarker := strings.HasPrefix(name, "_") && !isPartition
	isLock := strings.HasPrefix(name, "~$")
	return isMarker || isLock || strings.HasPrefix(name, ".") || strings.HasSuffix(name, ".crc")
}

// documentEndings end the names of files that are never data. Any other file is
// a part, since Hive's parts have no ending, and a part that is passed over loses rows.
var documentEndings = strings.Fields(".md .rst .html .pdf .docx .json .yaml .yml .toml .xml .ini .db .log .png .jpg .svg .py .r .ipynb .sql .sh .checkpoint")

// isDocument reports whether a file is named like a notice, a document, a picture or a program.
func isDocument(name string) bool {
	name = strings.ToLower(name)
	ending := filepath.Ext(name)
	stem := strings.TrimSuffix(name, ending)
	isNotice := (ending == "" || ending == ".txt") && slices.Contains([]string{"readme", "license", "licence", "manifest"}, stem)
	return isNotice || slices.Contains(documentEndings, ending)
}

// versionedTable names the format of a folder whose log says which of its files are current, or returns "".
func versionedTable(path string, entries []fs.DirEntry) string {
	for _, entry := range entries {
		switch entry.Name() {
		case "_delta_log":
			return "Delta Lake"
		case ".hoodie":
			return "Hudi"
		case "metadata":
			if versions, _ := fs.Glob(os.DirFS(path), "metadata/*.metadata.json"); versions != nil {
				return "Iceberg"
			}
		}
	}
	return ""
}

// Partition is what a folder named key=value says of the rows under it. A missing value is empty.
type Partition struct{ Key, Value string }

// Partitions returns the key=value folders in a path, outermost first. If a key occurs twice, its innermost value counts.
func Partitions(path string) (partitions []Partition) {
	for name := range strings.SplitSeq(filepath.ToSlash(path), "/") {
		key, value, isPair := strings.Cut(name, "=")
		if !isPair || key == "" {
			continue
		}
		if value == "__HIVE_DEFAULT_PARTITION__" {
			value = ""
		}
		partition := Partition{unescape(key), unescape(value)}
		partitions = slices.DeleteFunc(partitions, func(outer Partition) bool { return outer.Key == partition.Key })
		partitions = append(partitions, partition)
	}
	return partitions
}

// unescape decodes percent escapes. It keeps a name such as 50%, whose writer does not escape.
func unescape(name string) string {
	if decoded, err := url.PathUnescape(name); err == nil {
		return decoded
	}
	return name
}
