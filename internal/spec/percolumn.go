package spec

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// PerColumn has a value for each column. Bounds may instead have one value for all the columns.
//
// In JSON it is a list, in which the strings "Inf" and "-Inf" stand for the infinities. A long list in which most columns share a
// value is written as {"columns": n, "usual": v, "others": {"3": w}} instead, so that a model with millions of columns stays small.
type PerColumn[T int | float64] []T

// mostColumns bounds the length that the short form may claim, since reading it allocates that many values.
const mostColumns = math.MaxInt32

// shortForm is the JSON of a list in which most values are the same.
type shortForm struct {
	Columns int            `json:"columns"`
	Usual   number         `json:"usual"`
	Others  map[int]number `json:"others,omitempty"`
}

func (p PerColumn[T]) MarshalJSON() ([]byte, error) {
	const longList = 16
	if usual, isMajority := majority(p); isMajority && len(p) >= longList {
		short := shortForm{Columns: len(p), Usual: number(usual), Others: map[int]number{}}
		for j, v := range p {
			if v != usual {
				short.Others[j] = number(v)
			}
		}
		return json.Marshal(short)
	}
	list := make([]number, len(p))
	for j, v := range p {
		list[j] = number(v)
	}
	return json.Marshal(list)
}

func (p *PerColumn[T]) UnmarshalJSON(content []byte) error {
	list, err := readList(content)
	if *p = nil; err != nil || list == nil {
		return err
	}
	*p = make(PerColumn[T], len(list))
	for j, v := range list {
		if (*p)[j] = T(v); number((*p)[j]) != v {
			return fmt.Errorf("column %d has %v where a whole number belongs", j, float64(v))
		}
	}
	return nil
}

// readList reads either form of a PerColumn.
func readList(content []byte) (list []number, _ error) {
	if !bytes.HasPrefix(content, []byte("{")) {
		err := json.Unmarshal(content, &list)
		return list, err
	}
	var short shortForm
	decoder := json.NewDecoder(bytes.NewReader(content))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&short); err != nil {
		return nil, err
	}
	if short.Columns < 1 || short.Columns > mostColumns {
		return nil, fmt.Errorf("a list has %d columns", short.Columns)
	}
	list = slices.Repeat([]number{short.Usual}, short.Columns)
	for j, v := range short.Others {
		if j < 0 || j >= len(list) {
			return nil, fmt.Errorf("a list of %d columns has a value for column %d", len(list), j)
		}
		list[j] = v
	}
	return list, nil
}

// majority returns the value that more than half of the entries have, if there is one. It lets unequal
// entries cancel in pairs, which only a majority is sure to survive.
func majority[T comparable](values []T) (candidate T, found bool) {
	lead := 0
	for _, v := range values {
		if lead == 0 {
			candidate = v
		}
		if v == candidate {
			lead++
		} else {
			lead--
		}
	}
	count := 0
	for _, v := range values {
		if v == candidate {
			count++
		}
	}
	return candidate, 2*count > len(values)
}

// number is a float64 whose JSON can be infinite.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	switch {
	case math.IsInf(float64(n), 1):
		return []byte(`"Inf"`), nil
	case math.IsInf(float64(n), -1):
		return []byte(`"-Inf"`), nil
	}
	return json.Marshal(float64(n))
}

func (n *number) UnmarshalJSON(content []byte) error {
	text := string(content)
	if text == `"Inf"` || text == `"-Inf"` {
		text = text[1 : len(text)-1]
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return fmt.Errorf(`%s is not a number, "Inf" or "-Inf"`, content)
	}
	*n = number(value)
	return nil
}
