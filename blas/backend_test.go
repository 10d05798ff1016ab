package blas_test

import (
	"errors"
	"testing"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/diagnostic"
)

func TestErrorsOfNewHaveCodes(t *testing.T) {
	t.Setenv("REPRISE_KERNELS", "abacus") // a build without the native back end refuses with the same code
	for _, c := range []struct {
		name    string
		threads int
		code    diagnostic.Code
	}{
		{blas.Go, -1, diagnostic.InvalidOption},
		{"fortran", 1, diagnostic.InvalidOption},
		{blas.Native, 1, diagnostic.Unsupported},
	} {
		_, err := blas.New(c.name, c.threads)
		if _, ok := errors.AsType[*diagnostic.Diagnostic](err); !ok || !errors.Is(err, c.code) {
			t.Errorf("New(%q, %d) gave %v, want the code %s", c.name, c.threads, err, c.code)
		}
	}
}
