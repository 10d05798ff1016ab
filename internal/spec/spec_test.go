package spec_test

import (
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/spec"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func TestListsComeBackFromJSON(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var s spec.Specification
		s.Penalty.Factors = rapid.SliceOfN(rapid.SampledFrom([]float64{1, 1, 1, 1, 0, 1e-100, math.Inf(1)}), 1, 60).Draw(t, "factors")
		s.Penalty.Lower = rapid.SliceOfN(rapid.SampledFrom([]float64{math.Inf(-1), -0.1}), 1, 60).Draw(t, "lower")
		s.Penalty.Groups = rapid.SliceOfN(rapid.IntRange(-1, 2), 1, 60).Draw(t, "groups")
		if got := testkit.Must(spec.Parse(testkit.Must(json.Marshal(s)))); !reflect.DeepEqual(got, s) {
			t.Fatalf("got %+v", got)
		}
	})
}

func TestOneUnpenalisedColumnAmongAMillionTakesLittleRoom(t *testing.T) {
	var s spec.Specification
	s.Penalty.Factors = slices.Repeat([]float64{1}, 1_000_000)
	s.Penalty.Factors[0] = 0
	if got, want := string(testkit.Must(json.Marshal(s))), `{"penalty":{"factors":{"columns":1000000,"usual":1,"others":{"0":0}}}}`; got != want {
		t.Errorf("got %.200s", got)
	}
}

func TestASpecificationThatCannotBeReadWholeIsRefused(t *testing.T) {
	for content, want := range map[string]string{
		`{"penalty": {"l1ratio": 0.5}}`:                                  `unknown field "l1ratio"`,
		`{"penalty": {"groups": [0, 1.5]}}`:                              "column 1 has 1.5",
		`{"penalty": {"factors": ["NaN"]}}`:                              "is not a number",
		`{"penalty": {"lower": {"columns": 2, "others": {"2": 0}}}}`:     "a value for column 2",
		`{"penalty": {"lower": {"columns": -1}}}`:                        "has -1 columns",
		`{"loss": {"name": "huber", "parameters": {"huber_delta": []}}}`: "cannot unmarshal array",
		`{} {}`: "more text follows",
	} {
		_, err := spec.Parse([]byte(content))
		if testkit.ErrorWith(t, err, want); !errors.Is(err, diagnostic.Malformed) {
			t.Errorf("%v is not malformed", err)
		}
	}
}
