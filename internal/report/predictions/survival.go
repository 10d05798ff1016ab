package predictions

import (
	"math"
	"slices"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/models/glm"
)

// survival writes a model's chances of survival, and notices times that the training data says nothing about.
type survival struct {
	model *glm.Model
	// overrun is the earliest time asked for that is after the follow-up of some row's stratum, or is nil if there is none.
	overrun *overrun
}

// overrun is a time after the end of a stratum's follow-up.
type overrun struct{ time, followUp float64 }

// needsStrata reports whether the model has several baseline hazards, so that each row must say which is its own.
func (s *survival) needsStrata() bool { return len(s.model.Baseline) > 1 }

// columns returns a column for each time. A time may be negative only if the training data had events at negative times.
func (s *survival) columns(times []float64) (columns []column, _ error) {
	m := s.model
	hasNegativeTimes := slices.ContainsFunc(m.Baseline, func(b glm.Baseline) bool { return len(b.Times) > 0 && b.Times[0] < 0 })
	isInvalid := func(time float64) bool { return math.IsNaN(time) || time < 0 && !hasNegativeTimes }
	if times == nil || slices.ContainsFunc(times, isInvalid) {
		return nil, message.New(diagnostic.InvalidOption, "%s needs %s, which must not be negative", message.Setting("Types", "survival"), message.Option("Times"))
	}
	for _, time := range times {
		columns = append(columns, column{"survival_" + numberCell(time), func(b *batch, i int) string {
			stratum := m.Baseline[0].Stratum
			if b.strata != nil {
				stratum = b.strata[i]
			}
			s.checkFollowUp(m.BaselineOf(stratum), time)
			return numberCell(m.SurvivalAt(b.Links[0][i], stratum, time))
		}})
	}
	return columns, nil
}

// checkFollowUp records a time that is after a stratum's follow-up by more than rounding. The baseline is nil for a stratum
// that the model does not have.
func (s *survival) checkFollowUp(baseline *glm.Baseline, time float64) {
	if baseline == nil || baseline.FollowUp == nil {
		return
	}
	followUp := *baseline.FollowUp
	isBeyond := time-followUp > 1e-12*math.Abs(followUp)
	if isBeyond && (s.overrun == nil || time < s.overrun.time) {
		s.overrun = &overrun{time: time, followUp: followUp}
	}
}

func (s *survival) warnings() []*diagnostic.Diagnostic {
	if s.overrun == nil {
		return nil
	}
	rows := "the training rows"
	if s.needsStrata() {
		rows = "the training rows of some row's stratum"
	}
	return []*diagnostic.Diagnostic{message.New(diagnostic.BeyondFollowUp,
		"the time %v is beyond the follow-up of %s, which ends at %v, so the survival there is only that at the end", s.overrun.time, rows, s.overrun.followUp)}
}
