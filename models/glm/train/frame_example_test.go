package train_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/frame"
	"github.com/reprise-opt/reprise/models/glm/train"
)

// A program trains on its own columns, and then predicts new rows, with no file in between.
func ExampleFrame() {
	var area, price []float64
	var zone []int
	for i := range 120 {
		area = append(area, float64(40+i*7%61))
		zone = append(zone, 10*(1+i%3))
		price = append(price, 3*area[i]+[]float64{0, 80, 20}[i%3]+float64(i%5-2))
	}
	area[7] = math.NaN() // a missing cell, which is filled in

	flats, err := frame.New(
		frame.Numbers("area", area),
		frame.Categories("zone", zone, nil), // the zones 10, 20 and 30 are names, and not quantities
		frame.Numbers("price", price),
	)
	if err != nil {
		log.Fatal(err)
	}
	result, err := train.Frame(context.Background(), flats, train.Options{Data: formats.Options{Target: "price"}})
	if err != nil {
		log.Fatal(err)
	}
	for _, column := range result.Columns {
		fmt.Println(column.Name, "is a", column.Role)
	}

	offers, err := frame.FromRows([]string{"zone", "area"}, [][]string{{"10", "70"}, {"20", "70"}})
	if err != nil {
		log.Fatal(err)
	}
	prediction, _, err := result.Model.ApplyToFrame(context.Background(), offers, formats.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f\n", prediction.Values)
	// Output:
	// area is a number
	// zone is a category
	// price is a target
	// [210 290]
}
