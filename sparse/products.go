package sparse

import (
	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Products returns the threaded products of m as Reprise's solvers take them.
//
// Deprecated: This method is internal to Reprise. Pass m itself to a model or a solver, or multiply by its rows, which
// [Matrix.Row] returns.
func (m *Matrix) Products(backend blas.Backend) *kernel.Products {
	return m.csr.Products(backend.Kernels(), backend.Threads())
}
