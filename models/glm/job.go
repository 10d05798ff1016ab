package glm

import (
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/spec"
	"github.com/reprise-opt/reprise/solvers"
)

// job is a fit in its three parts. Only the specification and the data decide the model; the settings decide how it is found.
type job struct {
	spec     spec.Specification
	data     dataset
	settings settings
	// family is nil until the job is resolved.
	family *loss.Family
}

// dataset is this rank's rows: the matrix, the response, and the other row metadata.
type dataset struct {
	matrix *shard.Matrix
	loss.Sample
	// names, labels and responseNames name the columns, the classes and the responses. Each may be nil.
	names, labels, responseNames []string
}

// settings say how to run a fit. Options documents each field.
type settings struct {
	solver      solvers.Settings
	start       *Model
	memoryLimit int64
}

func invalidOption(format string, args ...any) error {
	return message.New(diagnostic.InvalidOption, format, args...)
}

// check returns an error for a fault that can be found without the values of the data.
func (j job) check() error {
	given := j.data.Given()
	if err := j.spec.Check(given); err != nil {
		return err
	}
	responses := 1 + len(j.data.OtherResponses)
	switch s := j.settings; {
	case j.data.responseNames != nil && len(j.data.responseNames) != responses:
		return message.New(diagnostic.Mismatch, "there are %d names for %d responses", len(j.data.responseNames), responses)
	case s.memoryLimit < 0:
		return invalidOption("the memory limit is %d, but must not be negative", s.memoryLimit)
	case s.start != nil && s.solver.Start != nil:
		return invalidOption("give a model to start from or a vector, not both")
	case s.solver.Method == nil:
		return nil
	}
	example, err := exampleOf(j.chosenFamily())
	if err != nil {
		return err
	}
	return solvers.CheckMethod(j.settings.solver.Method, example)
}

// chosenFamily returns the family that a checked job names or implies, or nil if the response is to choose it.
func (j job) chosenFamily() *loss.Family {
	family, _ := j.spec.Loss.Family(j.data.Given())
	return family
}

// resolve returns a checked job with all that depends on the data filled in. The result has its family and a value for each
// of the family's parameters. Its trials and its class weights have been moved into the rows' weights. Resolving it again changes nothing.
func (j job) resolve(ctx context.Context) (_ job, err error) {
	j.family = j.chosenFamily()
	if j.data.Sample, err = j.data.AsProportions(); err != nil {
		return j, err
	}
	if err := j.data.checkResponse(); err != nil {
		return j, err
	}
	if j.family == nil {
		j.family = loss.ForResponse(j.data.hasTwoValues(), j.data.labels != nil)
	}
	j.spec = j.spec.Canonical(j.family)
	if j.family.Response == loss.ManyNumbers { // a column enters for all the responses or for none
		j.spec.Penalty.GroupClasses = true
	}
	if err := j.checkResolved(); err != nil {
		return j, err
	}
	if j.spec.Loss.WeighsClasses() {
		if j.data.Weights, err = j.data.weighClasses(j.spec.Loss); err != nil {
			return j, err
		}
		j.spec.Loss.BalanceClasses, j.spec.Loss.ClassWeights = false, nil
	}
	j.spec.Loss.Parameters, err = j.estimateParameters(ctx)
	return j, err
}

// checkResolved returns an error for the faults that show once the family and the number of columns are known.
func (j job) checkResolved() error {
	columns := j.data.matrix.Cols
	switch {
	case j.data.names != nil && len(j.data.names) != columns:
		return message.New(diagnostic.Mismatch, "there are %d names for %d columns", len(j.data.names), columns)
	case j.data.labels != nil && !j.family.Response.IsClasses():
		return message.New(diagnostic.InvalidValue, "the response is text, such as %s, but %s loss needs numbers", j.data.label(0), j.family.Name)
	}
	if err := j.family.CheckNeeds(j.data.Given()); err != nil {
		return err
	}
	if err := j.check(); err != nil {
		return err
	}
	return j.spec.Penalty.CheckColumns(columns, j.data.name)
}

// blankModel returns a model with the fields that all the job's models share: the loss, the classes or responses, and the shape of the data.
// The job must have been through resolve. It is an error if the number of classes or of offsets does not suit the loss.
func (j job) blankModel() (m Model, err error) {
	m = Model{
		Loss: Loss(j.family.Name), OwnLoss: j.spec.Loss.Own,
		HasOffset: len(j.data.Offsets) > 0, OffsetPerOutput: len(j.data.Offsets) > 1,
		Rows: int(j.data.Ranks.Total(float64(j.data.matrix.Rows))), Columns: j.data.matrix.Cols,
	}
	m.setParameters(j.spec.Loss.Parameters)
	switch {
	case j.family.Response == loss.ManyNumbers:
		m.Responses = j.data.nameResponses()
	case j.family.Response.IsClasses():
		if m.Classes, err = j.data.classes(j.family); err != nil {
			return m, err
		}
		m.Labels = j.data.labelsOf(m.Classes)
	}
	return m, j.data.Offsets.CheckCount(m.outputs())
}

// newLoss returns the loss of a resolved job, whose classes are those of the model.
func (j job) newLoss(m *Model) (convex.Loss, error) {
	sample := j.data.Sample
	sample.Y = m.encode(sample.Y)
	return j.family.New(sample, loss.Parameters{Values: j.spec.Loss.Parameters, Intercept: !j.spec.NoIntercept, Own: j.spec.Loss.Own})
}

// checkResponse returns an error for a response or a weight that no loss takes.
func (d dataset) checkResponse() error {
	if _, err := d.Check(); err != nil || d.labels == nil {
		return err
	}
	for i, y := range d.Y {
		if y != math.Floor(y) || y < 0 || y >= float64(len(d.labels)) {
			return message.New(diagnostic.InvalidValue, "the response of row %d (counting from 0) is %v, which is not the position of one of the %d labels",
				message.Row(i), y, len(d.labels))
		}
	}
	return nil
}

// name returns the name of a column, or "" if the columns have no names.
func (d dataset) name(column int) string {
	if d.names == nil {
		return ""
	}
	return d.names[column]
}

// nameCoefficients gives each coefficient the name of its column.
func (d dataset) nameCoefficients(coefficients []Coefficient) {
	for k, c := range coefficients {
		coefficients[k].Name = d.name(c.Index)
	}
}

// nameResponses returns the names of several responses, which by default are their positions from 1.
func (d dataset) nameResponses() []string {
	names := slices.Clone(d.responseNames)
	for k := len(names); k <= len(d.OtherResponses); k++ {
		names = append(names, strconv.Itoa(k+1))
	}
	return names
}
