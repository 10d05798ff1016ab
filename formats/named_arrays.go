package formats

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/formats/internal/numpy"
	"github.com/reprise-opt/reprise/internal/input/limit"
	"github.com/reprise-opt/reprise/internal/input/text"
)

var errNoArrays = errors.New("only an .npz archive from numpy.savez has an array to choose")

// namedArrays is what numpy.savez writes.
type namedArrays map[string]*zip.File

// arraysIn returns nil unless every file is an array.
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

// find takes another letter case only if no array has the very name.
func (a namedArrays) find(name string) *zip.File {
	for _, spelling := range []string{name, strings.ToLower(name), strings.ToUpper(name)} {
		if a[spelling] != nil {
			return a[spelling]
		}
	}
	return nil
}

// openArrays picks the matrix and the response. Unless the options name them, they are X and y.
func openArrays(arrays namedArrays, options Options, limits limit.Limits) (found detected, err error) {
	names, matrix := slices.Sorted(maps.Keys(arrays)), arrays.find("X")
	if options.Array != "" {
		matrix = arrays.find(options.Array)
	} else if len(names) == 1 {
		matrix = arrays[names[0]]
	}
	if matrix == nil {
		return found, fmt.Errorf("the archive holds the arrays %s: pick the matrix with --array NAME, and its response with --target NAME", text.List(names))
	}
	found.format = NPY
	if found.content, err = openArray(matrix); err != nil || options.ResponseFile != "" {
		return found, err
	}
	maps.DeleteFunc(arrays, func(_ string, file *zip.File) bool { return file == matrix })
	if options.Target != "" { // which may also be a column's position
		found.response = arrays.find(options.Target)
		return found, nil
	}
	if found.response = arrays.find("y"); found.response != nil {
		return found, nil
	}
	for _, name := range names {
		if arrays[name] != nil && rowsOf(arrays[name], limits) == rowsOf(matrix, limits) {
			found.doubt = fmt.Errorf("the archive holds the arrays %s: pick the response with --target, as the name of one or the position of a column", text.List(names))
		}
	}
	return found, nil
}

func openArray(file *zip.File) (io.Reader, error) {
	member, err := file.Open() // which reads memory, and needs no closing
	return decompressed{member, codec{ending: ".npz"}}, err
}

// rowsOf returns 0 for an array that cannot be read.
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
