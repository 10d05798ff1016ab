package office

import (
	"errors"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// leaf is a column in which a Parquet file stores values. The schema is a tree, and these are its leaves.
type leaf struct {
	*format.SchemaElement
	position int    // among the leaves, and so among a row group's chunks
	name     string // a struct's fields are named a.b
	topName  string // of the outermost field that holds it
	// isNested says that it is part of a list, a map or a variant, and so is no cell of a row.
	isNested bool
	// presentLevel is the definition level of a value that is not null: the number of optional fields on its path.
	presentLevel uint32
	arrowHint    typeHint
}

// schemaLeaves returns the leaves of a schema, whose elements are listed depth first from its root.
// arrowSchema is Arrow's description of the same columns as the footer stores it, or "".
func schemaLeaves(schema []format.SchemaElement, arrowSchema string) (_ []leaf, err error) {
	defer func() {
		if recover() != nil { // which is how the FlatBuffers library meets an offset beyond the end
			err = errors.New("the Arrow schema in its footer cannot be read")
		}
	}()
	if len(schema) == 0 {
		return nil, errors.New("it has no schema")
	}
	w := schemaWalker{rest: schema[1:]}
	err = w.addChildren(leaf{SchemaElement: &schema[0]}, arrowFields(arrowSchema), 0)
	return w.leaves, err
}

// schemaWalker collects the leaves of a schema. rest has the elements that it has not reached.
type schemaWalker struct {
	rest   []format.SchemaElement
	leaves []leaf
}

// addChildren adds the leaves under a group, which is described as a leaf would be. arrow has Arrow's description of the
// group's fields.
func (w *schemaWalker) addChildren(group leaf, arrow []arrowField, depth int) error {
	const deepest = 100
	if depth > deepest {
		return message.New(diagnostic.Unsupported, "the schema has over %d levels, which is not supported", deepest)
	}
	for k := range int(group.NumChildren.V) {
		if len(w.rest) == 0 {
			return errors.New("its schema is cut short")
		}
		child := group.child(&w.rest[0], depth == 0)
		w.rest = w.rest[1:]
		var field arrowField
		if k < len(arrow) && !child.isNested {
			field = arrow[k]
		}
		hint, grandchildren := field.describe(child.Name)
		if child.Type.Valid && child.NumChildren.V == 0 {
			child.position = len(w.leaves)
			child.arrowHint = hint
			w.leaves = append(w.leaves, child)
		} else if err := w.addChildren(child, grandchildren, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// child describes a field of the group l. isTop says that l is the root of the schema.
func (l leaf) child(element *format.SchemaElement, isTop bool) leaf {
	child := leaf{SchemaElement: element, name: l.name + "." + element.Name, topName: l.topName, presentLevel: l.presentLevel}
	if isTop {
		child.name, child.topName = element.Name, element.Name
	}
	_, isVariant := element.LogicalType.Value.(*format.VariantType)
	child.isNested = l.isNested || isVariant || element.RepetitionType.V == format.Repeated
	if element.RepetitionType.V == format.Optional {
		child.presentLevel++
	}
	return child
}

// width returns the number of bytes in one of the column's values, or 0 if that varies. A Boolean is decoded into a byte.
func (l leaf) width() int {
	switch l.Type.V {
	case format.Boolean:
		return 1
	case format.Int32, format.Float:
		return 4
	case format.Int64, format.Double:
		return 8
	case format.Int96:
		return 12
	case format.FixedLenByteArray:
		return max(0, int(l.TypeLength.V))
	}
	return 0
}

// logicalType returns what the values mean, or nil. Older writers state that as a converted type. They gave the same converted
// type to timestamps with and without a zone, so such timestamps are taken to have no zone, as pandas takes them.
func (l leaf) logicalType() format.LogicalTypeValue {
	if l.LogicalType.Value != nil || !l.ConvertedType.Valid {
		return l.LogicalType.Value
	}
	millis, micros := format.TimeUnit{Value: new(format.MilliSeconds)}, format.TimeUnit{Value: new(format.MicroSeconds)}
	switch l.ConvertedType.V {
	case deprecated.Decimal:
		return &format.DecimalType{Scale: l.Scale.V, Precision: l.Precision.V}
	case deprecated.Date:
		return &format.DateType{}
	case deprecated.TimeMillis:
		return &format.TimeType{Unit: millis}
	case deprecated.TimeMicros:
		return &format.TimeType{Unit: micros}
	case deprecated.TimestampMillis:
		return &format.TimestampType{Unit: millis}
	case deprecated.TimestampMicros:
		return &format.TimestampType{Unit: micros}
	case deprecated.Uint8:
		return &format.IntType{BitWidth: 8}
	case deprecated.Uint16:
		return &format.IntType{BitWidth: 16}
	case deprecated.Uint32:
		return &format.IntType{BitWidth: 32}
	case deprecated.Uint64:
		return &format.IntType{BitWidth: 64}
	}
	return nil
}

// isInterval reports whether the values are months, days and milliseconds, for which there is no logical type.
func (l leaf) isInterval() bool {
	return l.ConvertedType.Valid && l.ConvertedType.V == deprecated.Interval && l.width() == 12
}
