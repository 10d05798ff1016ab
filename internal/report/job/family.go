package job

import (
	"cmp"

	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/models/glm"
)

// This file has what a report asks of a model's loss. The answers come from the loss's family, so a new loss needs no change here.

// FamilyOf returns the family of the loss of a model that has been fitted or loaded.
func FamilyOf(m *glm.Model) *loss.Family {
	family, _ := loss.Named(string(m.Loss))
	return family
}

// Family returns the family of the model's loss.
func (f *Fit) Family() *loss.Family { return FamilyOf(f.Model) }

// HasOneIntercept reports whether the model has a single intercept, and not none or one for each class or response.
func (f *Fit) HasOneIntercept() bool {
	return !f.Options.NoIntercept && !f.Family().Relative && !f.Family().Response.Many()
}

// LossName names the model's loss with its parameters, as in "huber with δ = 1.5".
func (f *Fit) LossName() string { return f.Family().Describe(f.Parameters()) }

// SeparationMeaning says what happens in data for which the model's loss has no minimum.
func (f *Fit) SeparationMeaning() string {
	return cmp.Or(f.Family().Separation, "some rows can be fitted ever better")
}

// Scale names what the model's linear predictor measures, and so what a coefficient has its effect on.
func (f *Fit) Scale() string {
	family := f.Family()
	switch {
	case f.Stored().File.Fit.ResponseScales != nil:
		return "the standardised responses"
	case family.Response == loss.TwoClasses && family.LogOdds:
		return family.Scale + " of " + f.Label(1)
	case family.Response.IsClasses():
		return cmp.Or(family.Scale, "the linear predictor")
	}
	return cmp.Or(family.Scale, "the prediction")
}
