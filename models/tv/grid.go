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

// grid is the arrays of one channel, in bands of rows that threads share.
type grid struct {
	set           kernel.Stencils
	data          *mat.Dense
	height, width int
	lambda        float64
	cuts          []int

	image, lead []float64
	// across has one more entry in front, and down one more row, all zeros.
	across, down []float64

	mean, flatObjective float64
	flatRow             []float64 // unless nil, what the pool judges in place of each row of image
	sums                []kernel.TVSums
	judges              *workers.Pool
}

// newGrid starts at u = b and p = 0. It takes over the storage of an earlier
// grid, but for its image.
func newGrid(data *mat.Dense, lambda float64, backend blas.Backend, earlier *grid) *grid {
	height, width := data.Dims()
	g := &grid{set: backend.Kernels(), data: data, height: height, width: width, lambda: lambda, sums: make([]kernel.TVSums, height)}
	g.cuts = kernel.Split(height, width, backend.Threads(), func(i int) int { return 4 * i * width })
	n := height * width
	if earlier != nil && earlier.height == height && earlier.width == width {
		g.lead, g.across, g.down = earlier.lead, earlier.across, earlier.down
		clear(g.across)
		clear(g.down)
	} else {
		g.lead, g.across, g.down = make([]float64, n), make([]float64, n+1), make([]float64, n+width)
	}
	g.image = make([]float64, 0, n)
	for i := range height {
		g.image = append(g.image, data.RawRowView(i)...)
	}
	copy(g.lead, g.image)
	g.mean = floats.Sum(g.image) / float64(n)
	for _, v := range g.image {
		g.flatObjective += (v - g.mean) * (v - g.mean) / 2
	}
	g.judges = workers.NewPool(len(g.cuts)-1, g.judge)
	return g
}

// row returns row i, with differences taken of lead.
func (g *grid) row(i int, lead []float64) kernel.Scanline {
	from, to := i*g.width, (i+1)*g.width
	return kernel.Scanline{
		Data: g.data.RawRowView(i), Image: g.image[from:to],
		Lead: lead[from:to], Below: lead[min(i+1, g.height-1)*g.width:][:g.width],
		Across: g.across[from : to+1], Above: g.down[from:to], Down: g.down[to : to+g.width],
	}
}

func (g *grid) judge(band int) {
	for i := g.cuts[band]; i < g.cuts[band+1]; i++ {
		row := g.row(i, g.image)
		if g.flatRow != nil {
			row.Lead, row.Below = g.flatRow, g.flatRow
		}
		g.sums[i] = g.set.TVGap(row, g.lambda)
	}
}

// certify returns the objective of image, and its gap with p.
func (g *grid) certify() (objective, gap float64) {
	g.judges.Run()
	for _, s := range g.sums {
		objective, gap = objective+s.Fit/2+g.lambda*s.Variation, gap+s.Misfit/2+s.Slack
	}
	// The allowance covers rounding in the sums, and in the projection of p.
	return objective, max(gap, 0) + (16+math.Sqrt(float64(g.height+g.width)))*convex.Epsilon*objective
}

func (g *grid) certifyFlat() (objective, gap float64) {
	g.flatRow = slices.Repeat([]float64{g.mean}, g.width)
	defer func() { g.flatRow = nil }()
	return g.certify()
}
