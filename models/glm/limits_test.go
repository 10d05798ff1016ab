package glm_test

import (
	"errors"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/internal/system/pages"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
)

func TestASolveThatCannotFitIsRefusedWithWhatItNeeds(t *testing.T) {
	a, y := testkit.Seeded(1).Matrix(2000, 2, 1), make([]float64, 2000) // 32 kB
	for i := range y {
		y[i] = float64(i % 500)
	}
	o := glm.Options{Loss: glm.Multinomial, MemoryLimit: 50e6}
	_, err := glm.Fit(t.Context(), a, y, o)
	testkit.ErrorWith(t, err, "2000 rows × 2 columns × 500 classes", "needs about 13", "50MB is available")
	o.MemoryLimit = 150e6
	_, err = glm.CrossValidate(t.Context(), a, y, glm.CVOptions{PathOptions: glm.PathOptions{Options: o}})
	testkit.ErrorWith(t, err, "cross-validating 2000 rows", "150MB is available")
}

func TestFoldsThatDoNotFitTogetherTakeTurns(t *testing.T) {
	a, y := planted(testkit.Seeded(1), 20000, 3, 1, glm.Logistic) // whose fit needs about 2 MB
	o := glm.CVOptions{Folds: 5}
	o.Count, o.Solver = 3, tight
	o.Solver.Backend = testkit.Must(blas.New("", 6))
	want := validate(t, a, y, o)
	o.MemoryLimit = 8e6
	for k, point := range validate(t, a, y, o).Points {
		testkit.Near(t, "deviance", point.Mean, want.Points[k].Mean, 1e-6)
	}
}

func TestTheModelsOfALongPathCountAgainstTheLimit(t *testing.T) {
	a, y := planted(testkit.Seeded(1), 20, 500, 1, glm.Squared)
	o := glm.PathOptions{Options: glm.Options{L1Ratio: new(0.0), MemoryLimit: 4e6}, Count: 20}
	optimalPath(t, a, y, o)
	o.Count = 500 // of 20 kB each
	_, err := glm.Path(t.Context(), a, y, o)
	testkit.ErrorWith(t, err, "holding the models", "fewer λs")
}

func TestWithNoRoomForCopiesAFitTakesAnotherRouteToTheSameAnswer(t *testing.T) {
	for _, density := range []float64{1, 0.1} {
		random := testkit.Seeded(1)
		dense := random.Matrix(200, 600, density)
		y := respond(random, dense, glm.Logistic)
		o := glm.Options{LambdaRatio: new(0.05), Solver: tight}
		want := fit(t, dense, y, o)
		o.MemoryLimit = 1.5e6 // beside 960 kB of data
		got := fit(t, dense, y, o)
		testkit.Near(t, "objective", got.Objective, want.Objective, 1e-9)
		if got.Solver == want.Solver {
			t.Errorf("%s ran with and without the limit", got.Solver)
		}
	}
}

// panickingLoss panics once it has been called so many times.
type panickingLoss struct {
	ownHuber
	left *atomic.Int64
}

var errDeliberate = errors.New("a deliberate panic")

func (l panickingLoss) At(y, z float64) (value, slope, curvature float64) {
	if l.left.Add(-1) < 0 {
		panic(errDeliberate)
	}
	return l.ownHuber.At(y, z)
}

// The rows are enough for several threads to share, and for the folds to run in lockstep. The panic comes ever later, until the work is done.
func TestAPanicInAnyGoroutineComesBackAsAnError(t *testing.T) {
	a, y := planted(testkit.Seeded(1), 30000, 8, 1, glm.Squared)
	for name, work := range map[string]func(glm.Options) error{
		"fit": func(o glm.Options) error { _, err := glm.Fit(t.Context(), a, y, o); return err },
		"cv": func(o glm.Options) error {
			_, err := glm.CrossValidate(t.Context(), a, y, glm.CVOptions{PathOptions: glm.PathOptions{Options: o, Count: 2}})
			return err
		},
	} {
		for calls := int64(100); ; calls *= 3 {
			loss := panickingLoss{left: new(atomic.Int64)}
			loss.left.Store(calls)
			o := glm.Options{OwnLoss: loss}
			o.Solver.Backend = testkit.Must(blas.New("", 4))
			err := work(o)
			if err == nil && loss.left.Load() >= 0 {
				break
			} else if !errors.Is(err, errDeliberate) {
				t.Fatalf("%s: a panic after %d calls gave %v", name, calls, err)
			}
		}
	}
}

func TestAMappedFileThatChangesDuringAFitIsAnError(t *testing.T) {
	a, y := planted(testkit.Seeded(1), 4000, 8, 1, glm.Squared)
	for _, change := range map[string]func(*os.File) error{
		"cut short": func(file *os.File) error { return file.Truncate(0) },
		"added to":  func(file *os.File) error { _, err := file.WriteString("more"); return err },
	} {
		file := testkit.Must(os.Create(filepath.Join(t.TempDir(), "data.bin")))
		span := testkit.Must(pages.Map(file, testkit.Must(file.Write(pages.Bytes(a.RawMatrix().Data)))))
		mapped, o := mat.NewDense(4000, 8, pages.View[float64](span)), glm.Options{}
		o.Solver.Backend = testkit.Must(blas.New(blas.Go, 2)) // a C kernel cannot return from the fault
		if model := testkit.Must(glm.Fit(t.Context(), mapped, y, o)); model.Status != core.Optimal {
			t.Fatal(model.Status)
		}
		testkit.Must(0, change(file))
		_, err := glm.Fit(t.Context(), mapped, y, o)
		testkit.ErrorWith(t, err, "data.bin", "cut short or changed")
		pages.Unmap(span)
		testkit.Must(0, file.Close())
	}
}
