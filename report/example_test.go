package report_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/models/glm/train"
	"github.com/reprise-opt/reprise/report"
)

func ExampleText() {
	result, err := train.File(context.Background(), "../docs/flats.csv", train.Options{Data: formats.Options{Target: "price"}})
	if err != nil {
		log.Fatal(err)
	}
	var text strings.Builder
	if err := report.Text(&text, result, report.Options{Name: "Flats"}); err != nil {
		log.Fatal(err)
	}
	firstLine, _, _ := strings.Cut(text.String(), "\n")
	fmt.Println(firstLine)
	// Output: Data     Flats: 300 rows and 8 columns, which give 29 features
}
