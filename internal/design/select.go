package design

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/kernel"
	"github.com/reprise-opt/reprise/internal/pages"
	"github.com/reprise-opt/reprise/internal/team"
	"github.com/reprise-opt/reprise/sparse"
)

// Select returns a copy of some columns of A. There must be at least one.
func (m *Matrix) Select(columns []int32) mat.Matrix {
	rows, _ := m.Dims()
	if _, ok := m.storage.(dense); ok {
		selected := mat.NewDense(rows, len(columns), nil)
		m.gather(selected.RawMatrix(), columns, make([]float64, len(columns)))
		return selected
	}
	var a kernel.CSR
	m.filter(&a, columns, nil)
	selected, err := sparse.New(rows, len(columns), a.Start, a.Column, a.Value)
	if err != nil {
		panic(err) // a part of a valid matrix is valid
	}
	return selected
}

// gather sets dst to some columns of a dense A, less their centres.
func (m *Matrix) gather(dst blas64.General, columns []int32, centres []float64) {
	a := m.storage.(dense)
	const entryCost = 8 // each may be a line of the cache
	cuts := kernel.Split(a.Rows, 0, m.backend.Threads(), func(i int) int { return entryCost * i * len(columns) })
	team.New(len(cuts)-1, func(k int) {
		for i := cuts[k]; i < cuts[k+1]; i++ {
			_, from := a.Row(i)
			to, centres := kernel.Row(dst, i)[:len(columns)], centres[:len(columns)]
			for n, j := range columns {
				to[n] = from[j] - centres[n]
			}
		}
	}).Run()
}

// placing calls use with each column's position among the given ones, or −1.
func (m *Matrix) placing(columns []int32, use func(place []int32)) {
	if m.place == nil {
		m.place = slices.Repeat([]int32{-1}, len(m.Mean))
	}
	for n, j := range columns {
		m.place[j] = int32(n)
	}
	use(m.place)
	for _, j := range columns {
		m.place[j] = -1
	}
}

// filter sets dst to some columns of a sparse A. Those at the positions in
// filled are centred, and so have an entry in every row. Rows come out unsorted.
func (m *Matrix) filter(dst *kernel.CSR, columns, filled []int32) {
	a, cuts := m.compressed(), m.products.Cuts()
	ends := make([]int, len(cuts))
	m.placing(columns, func(place []int32) {
		for _, n := range filled {
			place[columns[n]] = -1
		}
		for k, counts := range m.counts {
			ends[k+1] = ends[k] + len(filled)*(cuts[k+1]-cuts[k])
			for _, j := range columns {
				if place[j] >= 0 {
					ends[k+1] += int(counts[j])
				}
			}
		}
		total := ends[len(m.counts)]
		*dst = kernel.CSR{
			Rows: a.Rows, Cols: len(columns), Trusted: true,
			Start: pages.Resize(dst.Start, a.Rows+1), Column: pages.Resize(dst.Column, total), Value: pages.Resize(dst.Value, total),
		}
		team.New(len(m.counts), func(k int) {
			to, kept, values := ends[k], dst.Column[:ends[k+1]], dst.Value[:ends[k+1]]
			for i := cuts[k]; i < cuts[k+1]; i++ {
				for _, n := range filled {
					kept[to], values[to] = n, m.At(i, int(columns[n]))-m.Mean[columns[n]]
					to++
				}
				all, entries := a.Row(i)
				// Writing every entry and then stepping past some avoids a branch
				// that cannot be predicted.
				for l := 0; l < len(all) && to < len(kept); l++ {
					n := place[all[l]]
					kept[to], values[to] = n, entries[l]
					to += int(^uint32(n) >> 31)
				}
				dst.Start[i+1] = to
			}
		}).Run()
	})
}
