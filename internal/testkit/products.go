package testkit

import (
	"math"

	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/linalg/kernel"
)

// Entries visits the stored entries of a matrix.
type Entries func(visit func(i, j int, v float64))

// CheckProducts fails the test unless Mul, MulTrans, Gradient and Loss agree with their definitions, which it computes
// one entry at a time from the entries of the same matrix.
func CheckProducts(t T, random Random, products *kernel.Products, entries Entries) {
	t.Helper()
	rows, cols := products.Dims()
	// Sums of n standard normal terms in another order differ by about n·ε.
	tolerance := 2e-14 * float64(1+rows+cols)
	x, r := random.Vector(cols), random.Vector(rows)
	ax, atr := make([]float64, rows), make([]float64, cols)
	entries(func(i, j int, v float64) { ax[i], atr[j] = ax[i]+v*x[j], atr[j]+v*r[i] })

	z, g := random.Vector(rows), random.Vector(cols) // stale values must not survive
	products.Mul(z, x)
	AllNear(t, "Ax", z, ax, tolerance)
	products.MulTrans(g, r)
	AllNear(t, "Aᵀr", g, atr, tolerance)

	squared, logistic := KernelOf(loss.Squared), KernelOf(loss.Logistic)
	inGo, coupled := logistic, logistic
	inGo.Native, coupled.Native, coupled.Coupled = kernel.GoOnly, kernel.GoOnly, true
	for _, l := range []kernel.Loss{squared, logistic, inGo, coupled} {
		l.Y, l.W = random.Signs(rows), random.Positive(rows)
		pass := kernel.Pass{Loss: l, X: x, Shift: random.NormFloat64(), Z: random.Vector(rows), Slopes: random.Vector(rows)}
		if random.IntN(2) == 0 {
			pass.Base = random.Vector(rows)
		}
		var want kernel.Sums
		for i, y := range pass.Loss.Y {
			z[i] = ax[i] + pass.Shift
			if pass.Base != nil {
				z[i] += pass.Base[i]
			}
			value, slope := (z[i]-y)*(z[i]-y)/2, z[i]-y
			if l.Native != kernel.Squared {
				value, slope = math.Log1p(math.Exp(-y*z[i])), -y/(1+math.Exp(y*z[i]))
			}
			r[i] = pass.Loss.W[i] * slope
			want = want.Plus(kernel.Sums{Value: pass.Loss.W[i] * value, Slope: r[i]})
		}
		clear(atr)
		entries(func(i, j int, v float64) { atr[j] += v * r[i] })

		got := products.Gradient(g, pass)
		AllNear(t, "z", pass.Z, z, tolerance)
		AllNear(t, "slopes", pass.Slopes, r, tolerance)
		AllNear(t, "gradient", g, atr, 100*tolerance)
		Near(t, "value", got.Value, want.Value, 1e-12*want.Value)
		Near(t, "slope", got.Slope, want.Slope, 100*tolerance)
		Near(t, "value alone", products.Loss(pass.Slopes, z, pass.Loss).Value, want.Value, 1e-12*want.Value)
	}
}

// KernelOf returns the kernel.Loss of a family, with fixed parameters. The caller replaces its Y and W.
func KernelOf(family loss.Family) kernel.Loss {
	values := loss.Values{"quantile": loss.Number(0.3), "huber_delta": loss.Number(0.7), "tweedie_power": loss.Number(1.3)}
	return Must(family.New(loss.Sample{Y: []float64{1}}, loss.Parameters{Values: values})).Kernel()
}
