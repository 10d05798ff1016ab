package store_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
)

// From a table to a chosen, saved and applied model.
func ExampleModel_Apply() {
	ctx, path := context.Background(), filepath.Join(os.TempDir(), fmt.Sprint("example-", os.Getpid(), ".json"))
	defer os.Remove(path)

	table := "dose,plan,result\n1,a,ill\n2,b,ill\n3,a,ill\n4,b,ill\n6,a,well\n7,b,well\n8,a,well\n9,b,well\n"
	data, err := formats.Read(ctx, strings.NewReader(table), "train.csv", formats.Options{Categorical: []string{"plan"}})
	if err != nil {
		log.Fatal(err)
	}
	options := glm.CVOptions{Folds: 4}
	options.Options = store.WithData(glm.Options{Standardize: true}, data)
	chosen, err := glm.CrossValidate(ctx, data.Matrix, data.Response, options)
	if err != nil {
		log.Fatal(err)
	}
	if err := store.New(chosen.Model, data, options.Options).Save(path); err != nil {
		log.Fatal(err)
	}

	model, err := store.Load(path)
	if err != nil {
		log.Fatal(err)
	}
	_, err = model.Apply(ctx, strings.NewReader("plan,dose\nb,0\na,10\n"), "new.csv", formats.Options{}, func(p *glm.Prediction) error {
		for _, class := range p.Values {
			fmt.Println(model.Labels[int(class)])
		}
		return nil
	})
	fmt.Println(chosen.Status, err)
	// Output:
	// ill
	// well
	// optimal <nil>
}
