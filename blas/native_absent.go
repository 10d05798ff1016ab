//go:build !cgo || purego

package blas

import (
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// defaultSet is the back end of the zero Backend.
var defaultSet implementation = goSet{}

// newNative returns an error, since this build has no C.
func newNative() (implementation, error) {
	return nil, message.New(diagnostic.Unsupported, "this build is pure Go and has no native back end: rebuild with cgo and OpenBLAS, or choose the back end go")
}
