package blas

import (
	"math"

	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

func (goSet) Ascend(row kernel.Scanline, step kernel.TVStep) {
	row.Check()
	last := len(row.Lead) - 1
	for j, u := range row.Lead {
		x, y := row.Across[j+1]+step.Dual*(row.Lead[min(j+1, last)]-u), row.Down[j]+step.Dual*(row.Below[j]-u)
		shrink := step.Lambda / max(math.Sqrt(x*x+y*y), step.Lambda)
		row.Across[j+1], row.Down[j] = shrink*x, shrink*y
	}
}

func (goSet) Descend(row kernel.Scanline, step kernel.TVStep) {
	row.Check()
	for j, u := range row.Image {
		move := step.Primal * (row.Data[j] - u + (row.Across[j+1] - row.Across[j]) + (row.Down[j] - row.Above[j]))
		row.Image[j], row.Lead[j] = u+move, u+(1+step.Momentum)*move
	}
}

func (goSet) TVGap(row kernel.Scanline, lambda float64) (sums kernel.TVSums) {
	row.Check()
	last := len(row.Lead) - 1
	for j, u := range row.Lead {
		x, y := row.Lead[min(j+1, last)]-u, row.Below[j]-u
		size, change := math.Sqrt(x*x+y*y), u-row.Data[j]
		miss := change - (row.Across[j+1] - row.Across[j]) - (row.Down[j] - row.Above[j])
		sums.Fit += change * change
		sums.Variation += size
		sums.Misfit += miss * miss
		sums.Slack += lambda*size - (x*row.Across[j+1] + y*row.Down[j])
	}
	return sums
}
