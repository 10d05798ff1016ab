package kernel

// Scanline is one row of the arrays of total variation denoising,
//
//	minimise ½‖u − b‖² + λ Σ ‖∇u‖,   whose dual variable p has ‖p‖ ≤ λ at each pixel.
//
// The differences past the last column and the last row are 0.
type Scanline struct {
	Data, Image []float64 // b and u
	// Lead is the extrapolated u whose differences are taken, and Below is its
	// next row. In the last row, Below is Lead.
	Lead, Below []float64
	// Across and Down are the two parts of p. Across starts with one more
	// entry, which is 0, as its last is. Above is the row of Down before this
	// one, or zeros.
	Across, Down, Above []float64
}

// Check panics unless the row is not empty and the lengths agree.
func (s Scanline) Check() {
	SameLength(len(s.Data), s.Image, s.Lead, s.Below, s.Across[1:], s.Down, s.Above)
	_ = s.Data[0]
}

// TVStep is the step lengths of one primal-dual iteration.
type TVStep struct{ Lambda, Dual, Primal, Momentum float64 }

// TVSums is the parts of the objective, Fit/2 + λ·Variation, and of the duality
// gap, Misfit/2 + Slack. No term of any of them is negative.
type TVSums struct {
	Fit, Variation float64 // ‖u − b‖² and Σ ‖∇u‖
	Misfit, Slack  float64 // ‖u − b − div p‖² and Σ λ‖∇u‖ − ⟨∇u, p⟩
}

// Stencils is the kernels of denoising. A sweep runs the first two on each row
// in turn, so it reads each array from memory once.
type Stencils interface {
	// Ascend adds Dual·∇Lead to p, and projects it on its discs.
	Ascend(row Scanline, step TVStep)
	// Descend moves u the share Primal of the way to b + div p, and sets Lead
	// to the new u plus Momentum times that move.
	Descend(row Scanline, step TVStep)
	// TVGap returns the row's sums, for the image in Lead.
	TVGap(row Scanline, lambda float64) TVSums
}
