package advice

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/report/display"
	"github.com/reprise-opt/reprise/internal/report/job"
	"github.com/reprise-opt/reprise/models/glm"
)

// Explain names a status other than optimal, and says which of the solver's settings would help. The text is meant to follow
// a colon in a longer warning.
func Explain(status core.Status) *diagnostic.Diagnostic {
	tolerance := message.Option("Tolerance")
	switch status {
	case core.IterationLimit:
		return message.New(diagnostic.NotCertified, "%s; raise %s or %s", status, message.Option("MaxIterations"), tolerance)
	case core.TimeLimit:
		return message.New(diagnostic.NotCertified, "%s; raise %s or %s", status, message.Option("TimeLimit"), tolerance)
	case core.Interrupted:
		return message.New(diagnostic.NotCertified, "%s; this is the best point so far", status)
	case core.Stalled:
		return message.New(diagnostic.NotCertified, "%s; progress has ended short of the tolerance, so raise %s", status, tolerance)
	}
	return message.New(diagnostic.NotCertified, "%s", status)
}

// explainFit is Explain with the remedies that only a regression has. The status may come from this fit or from another
// fit to the same data, such as the fit of a fold.
func explainFit(fit *job.Fit, status core.Status) *diagnostic.Diagnostic {
	explanation := Explain(status)
	switch {
	case status == core.Stalled && fit.Options.Standardize:
		return message.Wrap("%v, or try another method", explanation)
	case status == core.Stalled:
		return message.Wrap("%v, or try %s or another %s", explanation, message.Option("Standardize"), message.Option("Method"))
	case status == core.Unbounded && fit.Separating != nil:
		return message.New(diagnostic.Separation, "%v; %s, so the coefficients grow for ever: give those columns a penalty, with λ above 0, or leave them out",
			explanation, describeSeparation(fit, fit.Separating))
	}
	return explanation
}

// describeSeparation says which unpenalised columns leave a fit with no minimum, and what they do to the rows. The separating
// coefficients are the direction along which the loss falls for ever.
func describeSeparation(fit *job.Fit, separating []glm.Coefficient) string {
	const mostNames = 8
	names := fit.FeatureNames(separating)
	for k, name := range names {
		names[k] = strconv.Quote(name)
	}
	return fmt.Sprintf("%s by %s with no penalty (%s)", fit.SeparationMeaning(), display.Count(len(names), "column"), strings.Join(display.AtMost(mostNames, names), ", "))
}
