package formats

import (
	"archive/zip"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/numpy"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
	"github.com/reprise-opt/reprise/internal/message"
)

// errNoArrays is the error for Options.Array with data that has no named arrays.
var errNoArrays = message.New(diagnostic.InvalidOption, "only an .npz archive from numpy.savez has an array to choose")

// namedArrays has the arrays of an archive from numpy.savez, by their names.
type namedArrays map[string]*zip.File

// arraysIn returns the files of an archive as named arrays, or nil unless every file is a .npy file.
func arraysIn(files map[string]*zip.File) namedArrays {
	arrays := namedArrays{}
	for name, file := range files {
		stem, isArray := strings.CutSuffix(name, ".npy")
		if !isArray {
			return nil
		}
		arrays[stem] = file
	}
	return arrays
}

// find returns the array with the name, or else the array with that name in lower or upper case, or nil.
func (a namedArrays) find(name string) *zip.File {
	for _, spelling := range []string{name, strings.ToLower(name), strings.ToUpper(name)} {
		if a[spelling] != nil {
			return a[spelling]
		}
	}
	return nil
}

// openArrays chooses the matrix and the response among the arrays. Unless the options name them, they are X and y. If there is
// no y but another array could be the response, the result has a doubt.
func openArrays(arrays namedArrays, options Options, limits limit.Limits) (found detected, err error) {
	names := slices.Sorted(maps.Keys(arrays))
	matrix := arrays.find("X")
	if options.Array != "" {
		matrix = arrays.find(options.Array)
	} else if len(names) == 1 {
		matrix = arrays[names[0]]
	}
	if matrix == nil {
		return found, message.New(diagnostic.MissingOption, "the archive holds the arrays %s: pick the matrix with %s, and its response with %s",
			text.List(names), message.Setting("Array", "NAME"), message.Setting("Target", "NAME"))
	}
	found.format = NPY
	found.content, err = openArray(matrix)
	if err != nil || options.ResponseFile != "" {
		return found, err
	}
	maps.DeleteFunc(arrays, func(_ string, file *zip.File) bool { return file == matrix })
	if options.Target != "" { // which may also be a column's position
		found.response = arrays.find(options.Target)
		return found, nil
	}
	found.response = arrays.find("y")
	if found.response != nil {
		return found, nil
	}
	for _, name := range names {
		if arrays[name] != nil && rowsOf(arrays[name], limits) == rowsOf(matrix, limits) {
			found.doubt = message.New(diagnostic.Ambiguous, "the archive holds the arrays %s: pick the response with %s, as the name of one or the position of a column",
				text.List(names), message.Option("Target"))
		}
	}
	return found, nil
}

// openArray returns the content of one of the archive's .npy files.
func openArray(file *zip.File) (io.Reader, error) {
	member, err := file.Open() // which holds no file of its own, and needs no closing
	if err != nil {
		return nil, message.New(diagnostic.Malformed, "%w", err)
	}
	return decompressed{member, codec{ending: ".npz"}}, nil
}

// rowsOf returns the number of rows in an array, or 0 if the array cannot be read.
func rowsOf(file *zip.File, limits limit.Limits) int {
	content, err := openArray(file)
	if err != nil {
		return 0
	}
	array, err := numpy.Open(content, limits)
	if err != nil {
		return 0
	}
	return array.Rows()
}
