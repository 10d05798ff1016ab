package loss

// Measure names a score of predictions. Package glm defines each measure for users.
type Measure string

// The measures.
const (
	Deviance      Measure = "deviance"
	ErrorRate     Measure = "error"
	AUC           Measure = "auc"
	AbsoluteError Measure = "mae"
	SquaredError  Measure = "mse"
	Concordance   Measure = "concordance"
)

// AllMeasures lists every measure.
var AllMeasures = []Measure{Deviance, ErrorRate, AUC, AbsoluteError, SquaredError, Concordance}

// Measures lists the measures that suit the family. The first is the default for cross-validation.
func (f *Family) Measures() []Measure {
	if f.IsSurvival() {
		return []Measure{Deviance, Concordance}
	}
	measures := []Measure{Deviance}
	if f.Response.IsClasses() {
		measures = append(measures, ErrorRate)
	}
	if f.Response == TwoClasses {
		measures = append(measures, AUC)
	}
	if !f.Response.IsClasses() || f.LogOdds {
		measures = append(measures, AbsoluteError, SquaredError)
	}
	return measures
}

// Prediction names a kind of prediction.
type Prediction string

// The kinds of prediction.
const (
	// PredictValue is the class, the Mean, or else the linear predictor.
	PredictValue Prediction = "value"
	// PredictClass is the class.
	PredictClass Prediction = "class"
	// PredictProbability is the probability of each class, or of a success.
	PredictProbability Prediction = "probability"
	// PredictLinear is the linear predictor.
	PredictLinear Prediction = "link"
	// PredictRisk is the hazard relative to the mean training row.
	PredictRisk Prediction = "risk"
	// PredictSurvival is the probability of no event up to a time.
	PredictSurvival Prediction = "survival"
)

// AllPredictions lists every kind of prediction.
var AllPredictions = []Prediction{PredictValue, PredictClass, PredictProbability, PredictLinear, PredictRisk, PredictSurvival}

// Predictions lists the kinds of prediction that the family's models give. The first is the default.
func (f *Family) Predictions() []Prediction {
	kinds := []Prediction{PredictValue}
	if f.Response.IsClasses() {
		kinds = append(kinds, PredictClass)
	}
	if f.LogOdds {
		kinds = append(kinds, PredictProbability)
	}
	kinds = append(kinds, PredictLinear)
	if f.IsSurvival() {
		kinds = append(kinds, PredictRisk, PredictSurvival)
	}
	return kinds
}
