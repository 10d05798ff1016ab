// This program trains on rows that it holds in memory. It prints the code of each warning and then the report, and it saves the
// model. The rows come from the CSV file that its argument names, which it parses itself.
package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"log"
	"os"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/frame"
	"github.com/reprise-opt/reprise/models/glm/train"
	"github.com/reprise-opt/reprise/report"
)

func main() {
	content, err := os.ReadFile(os.Args[1])
	check(err)
	rows, err := csv.NewReader(bytes.NewReader(content)).ReadAll()
	check(err)
	table, err := frame.FromRows(rows[0], rows[1:])
	check(err)

	result, err := train.Frame(context.Background(), table, train.Options{Data: formats.Options{Target: "y"}})
	check(err)
	for _, warning := range result.Diagnostics {
		fmt.Println(warning.Code)
	}
	check(report.Text(os.Stdout, result, report.Options{Name: os.Args[1]}))
	check(result.Model.Save("own-model.json"))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
