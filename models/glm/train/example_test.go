package train_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/train"
)

// A service loads its model once, and scores each request's raw cells.
func Example_serve() {
	// The model would usually come from store.Load("model.json").
	trained, err := train.File(context.Background(), "../../../docs/flats.csv", train.Options{Data: formats.Options{Target: "price"}})
	if err != nil {
		log.Fatal(err)
	}
	predictor, err := trained.Model.NewCellPredictor()
	if err != nil {
		log.Fatal(err)
	}

	mux := http.NewServeMux()
	mux.HandleFunc("POST /predict", func(w http.ResponseWriter, r *http.Request) {
		var cells map[string]string
		var prediction glm.RowPrediction
		err := json.NewDecoder(http.MaxBytesReader(w, r.Body, 1<<20)).Decode(&cells)
		if err == nil {
			prediction, err = predictor.Predict(cells, nil)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		_, _ = fmt.Fprintf(w, "%.0f thousand\n", prediction.Value/1000)
	})
	server := httptest.NewServer(mux) // in a service, http.ListenAndServe(":8080", mux)
	defer server.Close()

	for _, area := range []string{"80", "large"} {
		row := `{"district": "Harbour", "area": "` + area + `", "floor": "3", "built": "", "balcony": "yes", "listed": "9 Mar 2024"}`
		response, err := http.Post(server.URL+"/predict", "application/json", strings.NewReader(row))
		if err != nil {
			log.Fatal(err)
		}
		_, _ = io.Copy(os.Stdout, response.Body)
		response.Body.Close()
	}
	// Output:
	// 375 thousand
	// the cell "area" is "large", which is not a number
}
