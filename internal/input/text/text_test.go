package text_test

import (
	"math"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/internal/input/text"
	_ "github.com/reprise-opt/reprise/internal/testkit" // fixes the seed
)

func TestNumberAgreesWithStrconvToTheBit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for _, s := range rapid.SliceOfN(rapid.StringMatching(`[-+]?[0-9]{0,12}\.{0,2}[0-9]{0,12}(e-?[0-9]{0,3})?|0?\.0{0,8}[0-9]{15,21}|[0-9]{1,3}\.[0-9]{14,19}|900719925474099[0-9](\.[05]0?)?`), 50, 50).Draw(t, "numbers") {
			want, wantErr := strconv.ParseFloat(s, 64)
			got, err := text.Number([]byte(s))
			if (err == nil) != (wantErr == nil) || err == nil && math.Float64bits(got) != math.Float64bits(want) {
				t.Fatalf("%q is %v (%v), want %v (%v)", s, got, err, want, wantErr)
			}
		}
	})
}

func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"-0.5", "1e-320", "9007199254740993.0", "0x1p2", "1_0", "+.e1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		want, wantErr := strconv.ParseFloat(s, 64)
		if got, err := text.Number(s); err == nil && (wantErr != nil || math.Float64bits(got) != math.Float64bits(want) || got-got != 0) {
			t.Fatalf("%q is %v, want %v (%v)", s, got, want, wantErr)
		}
	})
}
