package formats

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/table"
	"github.com/reprise-opt/reprise/formats/modelfile"
	"github.com/reprise-opt/reprise/frame"
	"github.com/reprise-opt/reprise/internal/input/coding"
	"github.com/reprise-opt/reprise/internal/input/folder"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// dataFile is a Part that is not a folder, or else a frame.
type dataFile struct {
	Part
	frame      *frame.Frame       // or nil
	partitions []folder.Partition // of the key=value folders in its path
	// constants are the columns that the file gains from those folders, and unusedKeys are the keys that give no column.
	constants  []table.Constant
	unusedKeys []string
}

// fileList is the files that some parts stand for.
type fileList struct {
	files    []dataFile
	warnings []*diagnostic.Diagnostic
	// innerKeys are the keys of the partitions inside the folders that were given as parts.
	innerKeys map[string]bool
	// plainFolders are the subfolders that hold data files, and are not named key=value.
	plainFolders []string
}

// listFiles replaces each folder by the files in it, and gives every file the columns of its key=value folders.
// The model is nil unless it dictates the features.
func listFiles(ctx context.Context, parts []Part, options Options, model *modelfile.Model) (fileList, error) {
	list := fileList{innerKeys: map[string]bool{}}
	for _, part := range parts {
		switch {
		case part.Reader != nil: // whose name need not be a path
			list.files = append(list.files, dataFile{Part: part})
		case !folder.Is(part.Name):
			list.addFile(part.Name)
		default:
			if err := list.addFolder(ctx, part.Name); err != nil {
				return list, place(part.Name, err)
			}
		}
	}
	switch {
	case len(list.files) == 0:
		return list, message.New(diagnostic.InsufficientData, "there is no data to read")
	case len(list.files) > 1 && options.ResponseFile != "":
		return list, message.New(diagnostic.InvalidOption, "a response in a file of its own goes with one file of data")
	}
	if len(list.plainFolders) > 1 && model == nil {
		list.warnings = append(list.warnings, message.New(diagnostic.InputIgnored, "the names of the subfolders %s are not read as a column (name them key=value to make them one)", text.List(list.plainFolders)))
	}
	list.addConstants(namedColumns(options, model), model != nil)
	return list, checkOverlap(parts)
}

func (l *fileList) addFile(path string) {
	l.files = append(l.files, dataFile{Part: Part{Name: path}, partitions: folder.Partitions(filepath.Dir(path))})
}

// addFolder appends the data files in a folder and its subfolders, and warns of the other files there.
func (l *fileList) addFolder(ctx context.Context, path string) error {
	listing, err := folder.List(ctx, path)
	if err != nil {
		return err
	}
	within := func(file string) string {
		relative, _ := filepath.Rel(path, file) // which cannot fail for a file under path
		return relative
	}
	var others []string
	for _, file := range listing.Others {
		others = append(others, within(file))
	}
	switch {
	case listing.Parts == nil && others == nil:
		return message.New(diagnostic.InsufficientData, "the folder has no data files")
	case listing.Parts == nil:
		return message.New(diagnostic.InsufficientData, "the folder has no data files, only %s", text.List(others))
	case others != nil:
		l.warnings = append(l.warnings, message.New(diagnostic.InputIgnored, "files that are not named like data are left out: %s", text.List(others)))
	}
	for _, file := range listing.Parts {
		l.addFile(file)
		subfolder := filepath.Dir(within(file))
		partitions := folder.Partitions(subfolder)
		for _, partition := range partitions {
			l.innerKeys[partition.Key] = true
		}
		hasPlainName := subfolder != "." && len(partitions) <= strings.Count(subfolder, string(filepath.Separator))
		if hasPlainName && !slices.Contains(l.plainFolders, subfolder) {
			l.plainFolders = append(l.plainFolders, subfolder)
		}
	}
	return nil
}

// checkOverlap refuses a part that is inside another, since its rows would count twice.
func checkOverlap(parts []Part) error {
	folders := map[string]string{} // the parts' names, by their absolute paths
	for _, part := range parts {
		if path, err := filepath.Abs(part.Name); err == nil && part.Reader == nil && folder.Is(path) {
			if other, twice := folders[path]; twice {
				return message.New(diagnostic.InvalidOption, "%s and %s are the same folder, whose rows would be read twice", other, message.File(part.Name))
			}
			folders[path] = part.Name
		}
	}
	for _, part := range parts {
		path, err := filepath.Abs(part.Name)
		for ; err == nil && part.Reader == nil && path != filepath.Dir(path); path = filepath.Dir(path) {
			if outer, isPart := folders[filepath.Dir(path)]; isPart {
				return message.New(diagnostic.InvalidOption, "%s is inside %s, so its rows would be read twice", message.File(part.Name), outer)
			}
		}
	}
	return nil
}

// addConstants chooses the keys that become columns, which are the same for every file.
//
// A key becomes a column if it is among the named columns, and a model has no use for any other key. Without a model, a key also
// becomes a column if it is inside a folder that was given as a part, or if it tells the files apart. Any other key only says where the
// files are kept, as in runs/seed=1/data.csv, and a model that needed it could not be applied to files elsewhere.
func (l *fileList) addConstants(named []string, hasModel bool) {
	var keys []string
	values := map[string][]string{} // of each key, from the files that have it
	for _, file := range l.files {
		for _, partition := range file.partitions {
			if values[partition.Key] == nil {
				keys = append(keys, partition.Key)
			}
			values[partition.Key] = append(values[partition.Key], partition.Value)
		}
	}
	for _, key := range keys {
		isNamed := slices.ContainsFunc(named, func(name string) bool { return strings.EqualFold(strings.TrimSpace(name), key) })
		tellsFilesApart := len(values[key]) == len(l.files) && slices.Min(values[key]) != slices.Max(values[key])
		isColumn := isNamed || !hasModel && (l.innerKeys[key] || tellsFilesApart)
		examples := examplesOf(values[key])
		for k := range l.files {
			file := &l.files[k]
			value, hasKey := file.valueOf(key)
			if isColumn {
				file.constants = append(file.constants, table.Constant{Name: key, Value: value, Examples: examples})
			} else if hasKey && !hasModel {
				file.unusedKeys = append(file.unusedKeys, key)
			}
		}
	}
}

// examplesOf returns some of the distinct values, spread over their sorted order.
func examplesOf(values []string) (examples []string) {
	const most = 50
	distinct := slices.Compact(slices.Sorted(slices.Values(values)))
	for group := range slices.Chunk(distinct, 1+len(distinct)/most) {
		examples = append(examples, group[0])
	}
	return examples
}

// valueOf returns the value that the file's key=value folders give to a key.
func (f *dataFile) valueOf(key string) (value string, hasKey bool) {
	for _, partition := range f.partitions {
		if partition.Key == key {
			return partition.Value, true
		}
	}
	return "", false
}

// namedColumns returns the columns that the options or the model refer to.
func namedColumns(o Options, model *modelfile.Model) []string {
	names := slices.Concat(o.metadataNames(), strings.Split(o.Offset, ","), o.Ignore, o.Categorical, o.Numbers, o.Dates, o.Keep)
	if model == nil {
		return names
	}
	in := model.Input
	for _, column := range coding.Columns(in) {
		names = append(names, column.Name)
	}
	return slices.Concat(names, []string{in.Target, in.Weights, in.Offset, in.Trials, in.Event, in.Entry, in.Strata}, in.OtherTargets, in.Offsets)
}

// lostColumns warns of each key=value folder that gave no column to the file's open source.
func (f *dataFile) lostColumns(s *source) (warnings []*diagnostic.Diagnostic) {
	if s.table == nil {
		for _, constant := range f.constants {
			warnings = append(warnings, message.At(message.New(diagnostic.InputIgnored, "the folders' key %s is not read as a column, since only a table can take one", text.Quote(constant.Name)), message.Column(constant.Name)))
		}
		return warnings
	}
	for _, key := range f.unusedKeys {
		if !s.table.HasColumn(key) {
			warnings = append(warnings, message.New(diagnostic.InputIgnored, "the folder %s is not read as a column (name the folder that holds it as the data, to make it one)", text.Quote(key+"=…")))
		}
	}
	return warnings
}
