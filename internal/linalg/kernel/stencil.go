package kernel

// Scanline is one row of pixels from each of the arrays that total variation denoising uses. The problem is
//
//	minimise ½‖u − b‖² + λ Σ ‖∇u‖,   whose dual variable p has ‖p‖ ≤ λ at each pixel.
//
// The differences past the last column and the last row are 0.
type Scanline struct {
	Data, Image []float64 // the noisy image b, and the denoised image u
	// Lead is the extrapolated u whose differences are taken, and Below is its
	// next row. In the last row, Below is Lead.
	Lead, Below []float64
	// Across and Down are the horizontal and vertical components of p. Across has an extra entry at its start, and both
	// its first and its last entry are 0. Above is the previous row of Down, or zeros in the first row.
	Across, Down, Above []float64
}

// Check panics unless the row is not empty and the lengths agree.
func (s Scanline) Check() {
	SameLength(len(s.Data), s.Image, s.Lead, s.Below, s.Across[1:], s.Down, s.Above)
	_ = s.Data[0]
}

// TVStep holds the parameters of one primal-dual iteration: the penalty's weight λ, the dual and the primal step
// lengths, and the momentum of the extrapolation.
type TVStep struct{ Lambda, Dual, Primal, Momentum float64 }

// TVSums is the parts of the objective, Fit/2 + λ·Variation, and of the duality
// gap, Misfit/2 + Slack. No term of any of them is negative.
type TVSums struct {
	Fit, Variation float64 // ‖u − b‖² and Σ ‖∇u‖
	Misfit, Slack  float64 // ‖u − b − div p‖² and Σ λ‖∇u‖ − ⟨∇u, p⟩
}

// Stencils is the kernels of total variation denoising. A sweep runs Ascend and then Descend on each row in turn, so it
// reads each array from memory once.
type Stencils interface {
	// Ascend adds Dual·∇Lead to p, and projects p at each pixel onto the disc of radius λ.
	Ascend(row Scanline, step TVStep)
	// Descend moves u the fraction Primal of the way to b + div p, and sets Lead to the new u plus Momentum times that
	// move.
	Descend(row Scanline, step TVStep)
	// TVGap returns the row's terms of the objective and of the duality gap, for the image in Lead.
	TVGap(row Scanline, lambda float64) TVSums
}
