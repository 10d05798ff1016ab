package tv

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
	"github.com/reprise-opt/reprise/internal/system/workers"
)

// grid holds the arrays of one channel, row by row. Its rows are divided into bands, one for each thread.
type grid struct {
	set           kernel.Stencils
	data          *mat.Dense // the noisy image b
	height, width int
	lambda        float64
	bandStarts    []int // the first row of each band, and then the height

	image, extrapolated []float64 // u, and the extrapolated u whose differences the next dual step uses
	// across and down are the horizontal and vertical parts of the dual variable p. across has an extra 0 at its start, and
	// down an extra row of zeros, so that the first pixel and the first row need no special case.
	across, down []float64

	mean, flatObjective float64         // the mean of b, and the objective of the constant image with that value
	flatRow             []float64       // if not nil, it is certified in place of each row of image
	sums                []kernel.TVSums // each row's terms of the objective and the gap
	gapPool             *workers.Pool   // runs sumBand on every band
}

// newGrid returns a grid with u = b and p = 0. If earlier is a grid of the same shape, the new one reuses all of its arrays
// except its image.
func newGrid(data *mat.Dense, lambda float64, backend blas.Backend, earlier *grid) *grid {
	height, width := data.Dims()
	g := &grid{set: backend.Kernels(), data: data, height: height, width: width, lambda: lambda, sums: make([]kernel.TVSums, height)}
	g.bandStarts = kernel.Split(height, width, backend.Threads(), func(i int) int { return 4 * i * width })
	n := height * width
	if earlier != nil && earlier.height == height && earlier.width == width {
		g.extrapolated, g.across, g.down = earlier.extrapolated, earlier.across, earlier.down
		clear(g.across)
		clear(g.down)
	} else {
		g.extrapolated, g.across, g.down = make([]float64, n), make([]float64, n+1), make([]float64, n+width)
	}
	g.image = make([]float64, 0, n)
	for i := range height {
		g.image = append(g.image, data.RawRowView(i)...)
	}
	copy(g.extrapolated, g.image)
	g.mean = floats.Sum(g.image) / float64(n)
	for _, v := range g.image {
		g.flatObjective += (v - g.mean) * (v - g.mean) / 2
	}
	g.gapPool = workers.NewPool(len(g.bandStarts)-1, g.sumBand)
	return g
}

// row returns views of row i of the grid's arrays, for the kernels. The kernels take their differences of the given image,
// which is g.extrapolated or g.image.
func (g *grid) row(i int, image []float64) kernel.Scanline {
	from, to := i*g.width, (i+1)*g.width
	return kernel.Scanline{
		Data: g.data.RawRowView(i), Image: g.image[from:to],
		Lead: image[from:to], Below: image[min(i+1, g.height-1)*g.width:][:g.width],
		Across: g.across[from : to+1], Above: g.down[from:to], Down: g.down[to : to+g.width],
	}
}

// sumBand computes g.sums for the rows of one band.
func (g *grid) sumBand(band int) {
	for i := g.bandStarts[band]; i < g.bandStarts[band+1]; i++ {
		row := g.row(i, g.image)
		if g.flatRow != nil {
			row.Lead, row.Below = g.flatRow, g.flatRow
		}
		g.sums[i] = g.set.TVGap(row, g.lambda)
	}
}

// certify returns the objective of g.image, and its duality gap with the dual variable p.
func (g *grid) certify() (objective, gap float64) {
	g.gapPool.Run()
	for _, s := range g.sums {
		objective = objective + s.Fit/2 + g.lambda*s.Variation
		gap = gap + s.Misfit/2 + s.Slack
	}
	// The allowance covers rounding in the sums, and in the projection of p.
	return objective, max(gap, 0) + (16+math.Sqrt(float64(g.height+g.width)))*convex.Epsilon*objective
}

// certifyFlat is certify for the constant image whose value is the mean of b.
func (g *grid) certifyFlat() (objective, gap float64) {
	g.flatRow = slices.Repeat([]float64{g.mean}, g.width)
	defer func() { g.flatRow = nil }()
	return g.certify()
}
