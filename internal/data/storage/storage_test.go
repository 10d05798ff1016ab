package storage_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/reprise-opt/reprise/internal/data/shard"
	"github.com/reprise-opt/reprise/internal/data/storage"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/sparse"
)

// layouts has a constructor for each layout. A new layout is tested once it is listed here.
var layouts = map[string]func(a *mat.Dense) storage.Matrix{
	"Dense": func(a *mat.Dense) storage.Matrix { return storage.NewDense(a.RawMatrix()) },
	"Dense32": func(a *mat.Dense) storage.Matrix {
		wide := storage.NewDense(a.RawMatrix())
		return &storage.Dense32{DenseShape: wide.DenseShape, Values: narrowed(wide.Values)}
	},
	"CSR": func(a *mat.Dense) storage.Matrix { return storage.NewCSR(testkit.Must(sparse.From(a)).Compressed()) },
	"CSR32": func(a *mat.Dense) storage.Matrix {
		wide := storage.NewCSR(testkit.Must(sparse.From(a)).Compressed())
		return &storage.CSR32{Pattern: wide.Pattern, Values: narrowed(wide.Values)}
	},
	"CSR8": func(a *mat.Dense) storage.Matrix {
		wide := storage.NewCSR(testkit.Must(sparse.From(a)).Compressed())
		narrow := &storage.CSR8{Pattern: wide.Pattern}
		if mat.Max(a) > 1 { // a matrix of zeros and ones stores no values
			for _, v := range wide.Values {
				narrow.Values = append(narrow.Values, int8(v))
			}
		}
		return narrow
	},
}

func narrowed(values []float64) (singles []float32) {
	for _, v := range values {
		singles = append(singles, float32(v))
	}
	return singles
}

// forEveryLayout checks a property of some rows of a matrix in each layout, given the same rows as gonum holds them.
// The entries are small whole numbers, which every layout holds exactly.
func forEveryLayout(t *testing.T, property func(t *rapid.T, got storage.Matrix, want *mat.Dense)) {
	for name, build := range layouts {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			random := testkit.Draw(t)
			rows, cols := rapid.SampledFrom([]int{1, 7, 40, 2500}).Draw(t, "rows"), rapid.IntRange(1, 30).Draw(t, "cols")
			a, empty := mat.NewDense(rows, cols, nil), random.IntN(cols+1)
			largest := rapid.IntRange(1, 2).Draw(t, "largest")
			a.Apply(func(_, j int, _ float64) float64 {
				if j == empty {
					return 0
				}
				return float64(random.IntN(largest + 1))
			}, a)
			lo := rapid.IntRange(0, rows-1).Draw(t, "lo")
			property(t, build(a).Slice(lo, rows), mat.DenseCopyOf(a.Slice(lo, rows, 0, cols)))
		}))
	}
}

func expanded(cols int, columns []int32, values []float64) []float64 {
	if columns == nil && len(values) == cols {
		return values
	}
	row := make([]float64, cols)
	for k, j := range columns {
		row[j] = values[k]
	}
	return row
}

func TestRowsAndBlocksHoldTheEntries(t *testing.T) {
	forEveryLayout(t, func(t *rapid.T, got storage.Matrix, want *mat.Dense) {
		rows, cols := got.Dims()
		var buffer []float64
		next, entries := 0, 0
		got.Blocks(testkit.Backends(1)[0].Kernels(), 0, rows, func(b storage.Block) {
			for i := b.Top; i < b.Bottom; i, next = i+1, next+1 {
				inBlock, valuesInBlock := b.Row(i)
				columns, values := got.Row(i, &buffer)
				agrees := slices.Equal(expanded(cols, inBlock, valuesInBlock), want.RawRowView(i)) && slices.Equal(expanded(cols, columns, values), want.RawRowView(i))
				if i != next || !agrees || !slices.Equal(columns, got.Indices(i)) || got.At(i, i%cols) != want.At(i, i%cols) || got.EntriesAbove(i) != entries {
					t.Fatalf("row %d is wrong", i)
				}
				entries += len(values)
			}
		})
		if _, whole := got.Whole(); next != want.RawMatrix().Rows || got.Costs().Entries != entries || whole == got.Costs().Converted {
			t.Fatalf("%d rows and %d entries were visited, and the costs are %+v", next, entries, got.Costs())
		}
	})
}

func TestProductsAgreeWithGonum(t *testing.T) {
	forEveryLayout(t, func(t *rapid.T, got storage.Matrix, want *mat.Dense) {
		rows, cols := want.Dims()
		random := testkit.Draw(t)
		x, r := random.Vector(cols), random.Vector(rows)
		var ax, atr mat.VecDense
		ax.MulVec(want, mat.NewVecDense(cols, x))
		atr.MulVec(want.T(), mat.NewVecDense(rows, r))
		for _, backend := range testkit.Backends(2) {
			z, g, products := make([]float64, rows), make([]float64, cols), got.Products(backend)
			products.Mul(z, x)
			products.MulTrans(g, r)
			testkit.AllNear(t, "Ax", z, ax.RawVector().Data, 1e-10)
			testkit.AllNear(t, "Aᵀr", g, atr.RawVector().Data, 1e-10)
		}
	})
}

func TestGathersCopyTheCentredColumns(t *testing.T) {
	forEveryLayout(t, func(t *rapid.T, got storage.Matrix, want *mat.Dense) {
		rows, cols := want.Dims()
		columns := rapid.SliceOfNDistinct(rapid.Int32Range(0, int32(cols-1)), 1, cols, rapid.ID).Draw(t, "columns")
		centres, set := testkit.Draw(t).Vector(len(columns)), testkit.Backends(1)[0].Kernels()
		byRows, byColumns, row := mat.NewDense(rows, len(columns), nil), mat.NewDense(len(columns), rows, nil), make([]float64, len(columns))
		got.GatherColumns(set, byRows.RawMatrix(), columns, centres)
		got.GatherTransposed(set, byColumns.RawMatrix(), columns, centres)
		for i := range rows {
			got.GatherRow(row, i, columns, centres)
			for n, j := range columns {
				if entry := want.At(i, int(j)) - centres[n]; byRows.At(i, n) != entry || byColumns.At(n, i) != entry || row[n] != entry {
					t.Fatalf("row %d of column %d is %v, %v and %v, not %v", i, j, byRows.At(i, n), byColumns.At(n, i), row[n], entry)
				}
			}
		}
	})
}

func TestDroppingTheUnusedColumnsLosesNoEntry(t *testing.T) {
	forEveryLayout(t, func(t *rapid.T, got storage.Matrix, want *mat.Dense) {
		kept := got.UsedColumns()
		compact := got.KeepColumns(kept, nil)
		rows, cols := compact.Dims()
		sum := 0.0
		for i := range rows {
			for n := range cols {
				if sum += compact.At(i, n); compact.At(i, n) != want.At(i, int(kept[n])) {
					t.Fatalf("row %d of column %d is wrong", i, kept[n])
				}
			}
		}
		testkit.Near(t, "the sum of the entries", sum, mat.Sum(want), 0)
	})
}

func TestASliceOfAShardHasItsOwnEntriesAndBlocks(t *testing.T) {
	forEveryLayout(t, func(t *rapid.T, got storage.Matrix, want *mat.Dense) {
		rows, cols := want.Dims()
		top := rapid.IntRange(0, rows).Draw(t, "top")
		slice := shard.New(got).Slice(top, rows)
		if entries := got.EntriesAbove(rows) - got.EntriesAbove(top); slice.Entries() != entries || slice.Sparse() != got.Costs().Sparse {
			t.Fatalf("the slice has %d entries, want %d, and its Sparse is %v", slice.Entries(), entries, slice.Sparse())
		}
		next := rapid.IntRange(0, slice.Rows).Draw(t, "first row visited")
		slice.Blocks(testkit.Backends(1)[0].Kernels(), next, slice.Rows, func(b storage.Block) {
			for i := b.Top; i < b.Bottom; i++ {
				columns, values := b.Row(i)
				if i != next || !slices.Equal(expanded(cols, columns, values), want.RawRowView(top+i)) {
					t.Fatalf("row %d is wrong", i)
				}
				next++
			}
		})
		if next != slice.Rows {
			t.Fatalf("the blocks ended at row %d of %d", next, slice.Rows)
		}
	})
}
