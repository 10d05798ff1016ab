package rows

import (
	"reflect"
	"testing"
)

func TestOffsetsFollowTheResponses(t *testing.T) {
	var b Batch
	for k := range 3 { // a second response, and two offsets
		*b.MetadataAt(OtherResponses + k) = []float64{float64(k)}
	}
	joined := Joined{Extra: b.Extra}
	offsets := Range{First: OtherResponses + 1, Count: 2}
	for _, test := range []struct {
		name      string
		got, want [][]float64
	}{
		{"responses", joined.OtherResponses(offsets), [][]float64{{0}}},
		{"offsets", joined.Offsets(offsets), [][]float64{{1}, {2}}},
		{"responses with no offsets", joined.OtherResponses(Range{}), [][]float64{{0}, {1}, {2}}},
		{"no offsets", joined.Offsets(Range{}), nil},
		{"offsets of no rows", new(Joined).Offsets(offsets), [][]float64{{}, {}}},
	} {
		if !reflect.DeepEqual(test.got, test.want) {
			t.Errorf("%s: got %v, want %v", test.name, test.got, test.want)
		}
	}
}
