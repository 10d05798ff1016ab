package glm_test

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/internal/spec"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
)

// The fields of Options that are data or settings. Every other field says what to fit, and so must be part of the specification.
var (
	dataFields = []string{
		"Offset", "Offsets", "Trials", "OtherResponses", "ResponseNames", "Weights", "Names", "Labels", "Survival.Events", "Survival.Entry", "Survival.Strata",
	}
	settingsFields = []string{"Start", "Solver", "MemoryLimit"}
)

// eachField calls visit with each field of a struct, and with the fields of its Survival.
func eachField(v reflect.Value, prefix string, visit func(name string, field reflect.Value)) {
	for field, value := range v.Fields() {
		if field.Name == "Survival" {
			eachField(value, field.Name+".", visit)
		} else {
			visit(prefix+field.Name, value)
		}
	}
}

// nonZero returns some value of a type other than its zero value.
func nonZero(t reflect.Type) reflect.Value {
	v := reflect.New(t).Elem()
	switch t.Kind() {
	case reflect.Bool:
		v.SetBool(true)
	case reflect.String:
		v.SetString("word")
	case reflect.Int:
		v.SetInt(3)
	case reflect.Float64:
		v.SetFloat(0.25)
	case reflect.Pointer:
		v.Set(nonZero(t.Elem()).Addr())
	case reflect.Slice:
		v.Set(reflect.Append(v, nonZero(t.Elem())))
	case reflect.Map:
		v.Set(reflect.MakeMap(t))
		v.SetMapIndex(nonZero(t.Key()), nonZero(t.Elem()))
	}
	return v
}

func throughJSON(s spec.Specification) spec.Specification {
	return testkit.Must(spec.Parse(testkit.Must(json.Marshal(s))))
}

func TestEveryOptionReachesTheSpecification(t *testing.T) {
	var o glm.Options
	eachField(reflect.ValueOf(&o).Elem(), "", func(name string, field reflect.Value) {
		if slices.Contains(dataFields, name) || slices.Contains(settingsFields, name) || name == "OwnLoss" { // which JSON cannot hold
			return
		}
		field.Set(nonZero(field.Type()))
		if got := (glm.Options{}).WithSpecification(throughJSON(o.Specification())); field.IsZero() || !reflect.DeepEqual(got, o) {
			t.Errorf("%s does not come back from the JSON of the specification: got %+v", name, got)
		}
		if cleared := o.WithSpecification(spec.Specification{}); !reflect.DeepEqual(cleared, glm.Options{}) {
			t.Errorf("an empty specification does not clear %s", name)
		}
		field.SetZero()
	})
}

func TestTheSpecificationAloneGivesTheSameModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, y, options := drawTerms(t)
		options.Solver.Tolerance = 1e-4
		dataAndSettings := options.WithSpecification(spec.Specification{})
		want, got := fit(t, a, y, options), fit(t, a, y, dataAndSettings.WithSpecification(throughJSON(options.Specification())))
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	})
}

// The file is of version 2, and holds the first two models of this path.
func TestAStoredCheckpointIsKeyedByTheSpecification(t *testing.T) {
	file := filepath.Join(t.TempDir(), "checkpoint")
	resume := func(change func(o *glm.PathOptions)) ([]*glm.Model, error) {
		testkit.Must(0, os.WriteFile(file, testkit.Must(os.ReadFile("testdata/version2.checkpoint")), 0o600))
		a, y := mat.NewDense(4, 2, []float64{1, 1, 1, -1, -1, 1, -1, -1}), []float64{14, 12, 8, 6}
		o := glm.PathOptions{Lambdas: []float64{2, 0.5, 0.25}, Checkpoint: &glm.Checkpoint{Path: file, Resume: true}}
		o.Upper = []float64{2, math.Inf(1)}
		change(&o)
		return glm.Path(t.Context(), a, y, o)
	}
	models := testkit.Must(resume(func(o *glm.PathOptions) { // which spells out defaults, and changes only a setting
		o.Loss, o.L1Ratio, o.Solver.Method = glm.Squared, new(1.0), iterativeMethod(glm.Squared)
	}))
	testkit.AllNear(t, "coefficients", append(models[1].Vector(), models[1].Intercept), []float64{2, 0.5, 10}, 1e-14)
	if models[1].Method != "auto" || models[2].Method != "fista" {
		t.Errorf("the last two models are by %s and %s", models[1].Method, models[2].Method)
	}
	for want, change := range map[string]func(*glm.PathOptions){
		"data":                          func(o *glm.PathOptions) { o.Offset = []float64{0, 0, 0, 1} },
		"L1 ratio":                      func(o *glm.PathOptions) { o.L1Ratio = new(0.5) },
		"option loss.name":              func(o *glm.PathOptions) { o.Loss = glm.Absolute },
		"option no_intercept":           func(o *glm.PathOptions) { o.NoIntercept = true },
		"option penalty.upper":          func(o *glm.PathOptions) { o.Upper = nil },
		"option penalty.group_l1_ratio": func(o *glm.PathOptions) { o.GroupL1Ratio = 0.5 },
	} {
		_, err := resume(change)
		testkit.ErrorWith(t, err, file, "differs in its "+want+", so it cannot be resumed")
		if d, ok := errors.AsType[*diagnostic.Diagnostic](err); !ok || d.Code != diagnostic.Mismatch || d.File != file {
			t.Errorf("the diagnostic of %v is %+v", err, d)
		}
	}
}

func TestErrorsSayWhatIsWrongAndWhere(t *testing.T) {
	a, y := mat.NewDense(4, 2, []float64{1, 1, 1, -1, -1, 1, -1, -1}), []float64{3, 0, -2, 1}
	for name, c := range map[string]struct {
		options glm.Options
		code    diagnostic.Code
		place   diagnostic.Place
		option  string
	}{
		"a negative λ":       {options: glm.Options{Lambda: new(-1.0)}, code: diagnostic.InvalidOption},
		"a stray parameter":  {options: glm.Options{LossParameters: map[string]float64{"quantile": 0.2}}, code: diagnostic.InvalidOption},
		"no events":          {options: glm.Options{Loss: glm.Cox}, code: diagnostic.MissingOption, option: "Survival.Events"},
		"a negative count":   {options: glm.Options{Loss: glm.Poisson}, code: diagnostic.InvalidValue, place: diagnostic.Place{Row: new(2)}},
		"counts, not shares": {options: glm.Options{Loss: glm.Binomial}, code: diagnostic.InvalidValue, place: diagnostic.Place{Row: new(0)}, option: "Trials"},
		"too few weights":    {options: glm.Options{Weights: []float64{1}}, code: diagnostic.Mismatch},
		"too many offsets":   {options: glm.Options{Offsets: [][]float64{y, y}}, code: diagnostic.Mismatch},
		"too little memory":  {options: glm.Options{MemoryLimit: 1}, code: diagnostic.TooLarge},
		"a negative factor": {
			options: glm.Options{Names: []string{"u", "v"}, Factors: []float64{1, -1}}, code: diagnostic.InvalidOption, place: diagnostic.Place{Column: "v", Index: new(1)},
		},
	} {
		_, err := glm.CrossValidate(t.Context(), a, y, glm.CVOptions{PathOptions: glm.PathOptions{Options: c.options}})
		d, ok := errors.AsType[*diagnostic.Diagnostic](err)
		if !ok || !errors.Is(err, c.code) || !reflect.DeepEqual(d.Place, c.place) {
			t.Errorf("%s: got %v, as %#v", name, err, d)
		} else if c.option != "" && !slices.Contains(d.Options(), diagnostic.Option{Name: c.option}) {
			t.Errorf("%s: %v does not mention %s", name, err, c.option)
		}
	}
}

func TestEveryParameterWithAnEstimateCanBeAutomatic(t *testing.T) {
	for _, p := range loss.AllParameters() {
		s := spec.Specification{Loss: spec.Loss{Parameters: loss.Values{p.Name: loss.Auto}}}
		if got := (glm.Options{}).WithSpecification(s).Specification(); p.Estimate != nil && !reflect.DeepEqual(got, s) {
			t.Errorf("Options cannot ask for an automatic %s: give it a field, as HuberAuto is", p.Noun)
		}
	}
}
