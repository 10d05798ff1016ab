package job

import (
	"fmt"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/models/glm"
)

var measureNames = map[glm.Measure]string{
	glm.Deviance:      "deviance",
	glm.ErrorRate:     "error rate",
	glm.AUC:           "AUC",
	glm.AbsoluteError: "absolute error",
	glm.SquaredError:  "squared error",
	glm.Concordance:   "concordance",
}

// MeasureName returns a measure's name as it reads in a sentence.
func MeasureName(measure glm.Measure) string { return measureNames[measure] }

// CertificateName names the quantity in the Relative field of a certificate of this kind.
func CertificateName(kind core.CertificateKind) string {
	if kind == core.Residual {
		return "residual"
	}
	return "relative gap"
}

// CurveName tells the curves of a cross-validation apart, by their α and any blend.
func CurveName(c glm.Curve) string {
	if c.Blend == nil {
		return fmt.Sprint(c.L1Ratio)
	}
	return fmt.Sprintf("%v, blend %v", c.L1Ratio, *c.Blend)
}

// PenaltyName names the model's penalty, with its parameters other than λ.
func (f *Fit) PenaltyName() string {
	if f.Lambda == 0 {
		return "none"
	}
	return f.Options.Specification().Penalty.Describe(f.L1Ratio)
}

// CoefficientName names a coefficient by its feature. If the model has several outputs, it adds the class or the response.
func (f *Fit) CoefficientName(feature, output int) string {
	if f.Intercepts != nil {
		return f.Data.Set.Name(feature) + ", for " + f.Label(output)
	}
	return f.Data.Set.Name(feature)
}

// FeatureNames returns the name of each feature that has a coefficient in the list, once. The list must be in order of feature.
func (f *Fit) FeatureNames(coefficients []glm.Coefficient) (names []string) {
	for k, c := range coefficients {
		if k == 0 || c.Index != coefficients[k-1].Index {
			names = append(names, f.Data.Set.Name(c.Index))
		}
	}
	return names
}

// ClassNames returns the name of each of the model's classes, in their order.
func (f *Fit) ClassNames() (names []string) {
	for k := range f.Classes {
		names = append(names, f.Label(k))
	}
	return names
}
