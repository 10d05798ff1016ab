package sparse_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

func TestInt8HasItsValuesOrOnes(t *testing.T) {
	start, columns := []int{0, 2, 2, 3}, []int32{0, 2, 1}
	for _, c := range []struct {
		values []int8
		want   []float64
	}{
		{[]int8{-128, 5, 127}, []float64{-128, 0, 5, 0, 0, 0, 0, 127, 0}},
		{nil, []float64{1, 0, 1, 0, 0, 0, 0, 1, 0}},
	} {
		a := testkit.Must(sparse.NewInt8(3, 3, start, columns, c.values))
		testkit.AllNear(t, "the entries by At", mat.DenseCopyOf(a).RawMatrix().Data, c.want, 0)
		testkit.AllNear(t, "the entries by DoNonZero", mat.DenseCopyOf(testkit.Must(sparse.From(a))).RawMatrix().Data, c.want, 0)
	}
}

func TestInt8RefusesFaultyArrays(t *testing.T) {
	for phrase, c := range map[string]struct {
		columns []int32
		values  []int8
	}{
		"do not rise strictly":          {[]int32{1, 1}, nil},
		"entry in column 3":             {[]int32{1, 3}, nil},
		"2 column indices but 1 values": {[]int32{0, 1}, []int8{1}},
		"not from 0 to 1":               {[]int32{0}, nil},
	} {
		_, err := sparse.NewInt8(1, 3, []int{0, 2}, c.columns, c.values)
		testkit.ErrorWith(t, err, phrase)
	}
}
