package office

import (
	"encoding/json"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// notes are what a Parquet file's footer says of its columns, beyond the types that the library reports.
type notes struct {
	index       map[string]bool
	ticksPerDay map[string]float64 // of durations
	isHalf      map[int]bool       // by leaf
}

func readNotes(file *parquet.File) notes {
	about, leaf := notes{map[string]bool{}, map[string]float64{}, map[int]bool{}}, 0
	for _, element := range file.Metadata().Schema {
		if element.Type.Valid {
			_, about.isHalf[leaf] = element.LogicalType.Value.(*format.Float16Type)
			leaf++
		}
	}
	var pandas struct {
		Index   []string `json:"index_columns"`
		Columns []struct {
			Name string `json:"field_name"`
			Type string `json:"numpy_type"`
		}
	}
	content, _ := file.Lookup("pandas")
	_ = json.Unmarshal([]byte(content), &pandas) // which passes over an index that is a range, and so no column
	for _, name := range pandas.Index {
		about.index[name] = name != ""
	}
	perSecond := map[string]float64{"timedelta64[s]": 1, "timedelta64[ms]": 1e3, "timedelta64[us]": 1e6, "timedelta64[ns]": 1e9}
	for _, column := range pandas.Columns {
		about.ticksPerDay[column.Name] = 86400 * perSecond[column.Type]
	}
	return about
}
