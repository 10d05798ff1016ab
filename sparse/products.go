package sparse

import (
	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Products hands the threaded products of m to Reprise's other packages. The
// type of its result is internal.
func (m *Matrix) Products(backend blas.Backend) *kernel.Products {
	return m.csr.Products(backend.Kernels(), backend.Threads())
}
