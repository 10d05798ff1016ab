// Package modelfile reads and writes fitted models as versioned JSON. Every
// release reads the files of all earlier releases.
package modelfile

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"slices"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/output/escape"
)

const formatName = "reprise-model"

// latest is the newest version of the format.
const latest = 4

// Model is all that prediction needs, and a record of the fit.
type Model struct {
	Loss string `json:"loss"`
	// Classes holds a classifier's responses in rising order, so that the positive class of two
	// is the last. Labels names the classes, if the data did.
	Classes []float64 `json:"classes,omitempty"`
	Labels  []string  `json:"labels,omitempty"`
	// Quantile is τ for the quantile loss, and HuberDelta is δ for the Huber loss.
	Quantile   float64 `json:"quantile,omitempty"`
	HuberDelta float64 `json:"huber_delta,omitempty"`
	// TweediePower and Ties are for the Tweedie and Cox losses, and Responses names the responses of a multi-task model.
	// Baseline has the baseline hazard of each stratum of a Cox model.
	TweediePower float64    `json:"tweedie_power,omitempty"`
	Ties         string     `json:"ties,omitempty"`
	Responses    []string   `json:"responses,omitempty"`
	Baseline     []Baseline `json:"baseline,omitempty"`
	// LossParameters has, by name, the parameters of the loss that have no field above.
	LossParameters map[string]float64 `json:"loss_parameters,omitempty"`
	// HasOffset says that prediction needs an offset, and OffsetPerOutput that it needs an offset for each class or response.
	HasOffset       bool    `json:"has_offset,omitempty"`
	OffsetPerOutput bool    `json:"offset_per_output,omitempty"`
	Intercept       float64 `json:"intercept"`
	// Intercepts has an intercept for each class of a multinomial model, or for each response of a multi-task model.
	Intercepts []float64 `json:"intercepts,omitempty"`
	// Coefficients holds the non-zero coefficients, in order of index and then of class.
	Coefficients []Coefficient `json:"coefficients"`
	Columns      int           `json:"columns"`

	Input Input `json:"input"`
	Fit   Fit   `json:"fit"`
}

// Baseline is a Cox model's cumulative hazard in one stratum for a linear predictor of 0. LogHazards has its logarithm at each of the Times of events.
type Baseline struct {
	Stratum    int       `json:"stratum"`
	Times      []float64 `json:"times"`
	LogHazards []float64 `json:"log_hazards"`
	// MeanLink is the mean linear predictor of the stratum's training rows, and FollowUp is the last time of those rows.
	MeanLink float64  `json:"mean_link,omitempty"`
	FollowUp *float64 `json:"follow_up,omitempty"`
}

// Fit records the problem that was solved, and how well it was solved.
type Fit struct {
	Rows        int     `json:"rows"`
	Lambda      float64 `json:"lambda"`
	LambdaMax   float64 `json:"lambda_max"`
	L1Ratio     float64 `json:"l1_ratio"`
	NoIntercept bool    `json:"no_intercept"`
	Standardize bool    `json:"standardize"`
	Positive    bool    `json:"positive"`
	Tolerance   float64 `json:"tolerance"`
	// Specification is the JSON of all that was asked to be fitted: the loss, the penalty and their parameters. Prediction
	// does not read it, so a file of any version may have it, and files from older releases lack it.
	Specification json.RawMessage `json:"specification,omitempty"`
	// Terms names the other options that shaped the objective, such as "groups".
	Terms []string `json:"terms,omitempty"`
	// ResponseScales, unless it is nil, holds what each response of a multi-task model was divided by. The
	// coefficients are in the data's units all the same, but λ, the objectives and the gap are for the divided responses.
	ResponseScales []float64 `json:"response_scales,omitempty"`
	// Blend is the penalised fit's share of a relaxed model. The fields below are then about the penalised fit.
	Blend *float64 `json:"blend,omitempty"`

	Status      string `json:"status"`
	Certificate string `json:"certificate"`
	// Gap is set if the Certificate is a duality gap, and Residual is set if it is a residual. Neither is set if its value is not finite.
	Gap           *float64 `json:"gap"`
	Residual      *float64 `json:"residual"`
	Objective     float64  `json:"objective"`
	NullObjective float64  `json:"null_objective"`
}

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

// Write writes m in the oldest version of the format that can hold it.
func Write(w io.Writer, m *Model) error {
	if err := m.check(); err != nil {
		return err
	}
	encoder := json.NewEncoder(escape.JSON{To: w})
	encoder.SetIndent("", "  ")
	return encoder.Encode(struct {
		header
		*Model
	}{header{formatName, m.version()}, m})
}

// Read reads a model that this release or an earlier one wrote.
func Read(r io.Reader) (*Model, error) {
	buffered := bufio.NewReader(r)
	// A data file that was given by mistake may be huge, so look at its start before reading it all.
	if start, _ := buffered.Peek(64); len(bytes.TrimSpace(start)) > 0 && !bytes.ContainsRune(start, '{') {
		return nil, notAModel()
	}
	content, err := io.ReadAll(transform.NewReader(buffered, unicode.BOMOverride(transform.Nop)))
	if err != nil {
		return nil, err
	}
	var h header
	if err := json.Unmarshal(content, &h); err != nil {
		return nil, damaged(err)
	}
	if h.Format == "reprise-path" {
		return nil, message.New(diagnostic.Unsupported, "this is a path of many models: save one with fit or cv")
	}
	if h.Format != formatName || h.Version < 1 {
		return nil, notAModel()
	}
	if h.Version > latest {
		return nil, message.New(diagnostic.Unsupported, "the model has format version %d, but this release reads up to %d: upgrade Reprise", h.Version, latest)
	}
	m := &Model{}
	if err = json.Unmarshal(content, m); err == nil {
		err = cmp.Or(checkFields(content), m.check())
	}
	if err != nil {
		return nil, damaged(err)
	}
	return m, nil
}

func notAModel() error { return message.New(diagnostic.Malformed, "this is not a Reprise model") }

func damaged(cause error) error {
	return message.New(diagnostic.Malformed, "the model is damaged: %w", cause)
}

// lossVersions has the first version of the format that could hold each of the older losses. Any other loss needs version 4.
var lossVersions = map[string]struct{ plain, withOffset int }{
	"squared": {1, 3}, "logistic": {1, 3}, "hinge": {1, 3}, "absolute": {1, 3}, "quantile": {1, 3},
	"huber": {2, 3}, "squared-hinge": {2, 3}, "poisson": {2, 2}, "gamma": {2, 2}, "multinomial": {2, 2},
	"tweedie": {3, 3}, "binomial": {3, 3}, "cox": {3, 3}, "multi-task": {3, 4},
}

// version returns the oldest version of the format whose readers would predict correctly with the model.
func (m *Model) version() int {
	ofLoss, isOlderLoss := lossVersions[m.Loss]
	hasFollowUp := slices.ContainsFunc(m.Baseline, func(b Baseline) bool { return b.FollowUp != nil || b.MeanLink != 0 })
	least := ofLoss.plain
	if m.HasOffset {
		least = ofLoss.withOffset
	}
	switch {
	case !isOlderLoss || m.OffsetPerOutput || m.Input.needsVersion4() || hasFollowUp || m.Fit.ResponseScales != nil:
		return 4
	case m.Input.needsVersion3() || m.Fit.Blend != nil:
		return max(least, 3)
	case m.Labels != nil || m.Input.Coding != nil || m.Input.MissingMarks != nil:
		return max(least, 2)
	}
	return least
}
