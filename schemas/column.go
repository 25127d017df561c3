package schemas

import (
	"encoding/hex"
	"math"
	"strconv"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
)

// Each function here makes a [column] of one type. Its argument at returns a
// pointer to the column's field in a row, and serves both writing and reading.

// fixedWidth is a column of numbers or times. If present is not nil, the column
// is null in the rows for which it returns false.
func fixedWidth[R any, T fixed](name string, kind arrow.DataType, present func(*R) bool, at func(*R) *T) column[R] {
	fill := fillAll(at)
	if present != nil {
		fill = fillWhere(present, at)
	}
	return column[R]{
		field: arrow.Field{Name: name, Type: kind, Nullable: true},
		fill:  fill,
		scan: func(from arrow.Array, rows []R) {
			for i, value := range arrow.GetValues[T](from.Data(), 1) {
				if present == nil || from.IsValid(i) {
					*at(&rows[i]) = value
				}
			}
		},
	}
}

func number[R any](name string, at func(*R) *float64) column[R] {
	return optionalNumber(name, nil, at)
}

func optionalNumber[R any](name string, present func(*R) bool, at func(*R) *float64) column[R] {
	c := fixedWidth(name, arrow.PrimitiveTypes.Float64, present, at)
	c.appendJSON = func(dst []byte, r *R) []byte { return appendFloat(dst, *at(r)) }
	return c
}

// nonzeroNumber is null for zero.
func nonzeroNumber[R any](name string, at func(*R) *float64) column[R] {
	c := optionalNumber(name, func(r *R) bool { return *at(r) != 0 }, at)
	c.fill = fillNonzero(at)
	return c
}

func integer[R any](name string, at func(*R) *int64) column[R] {
	c := fixedWidth(name, arrow.PrimitiveTypes.Int64, nil, at)
	c.appendJSON = func(dst []byte, r *R) []byte { return strconv.AppendInt(dst, *at(r), 10) }
	return c
}

func smallInteger[R any](name string, at func(*R) *int32) column[R] {
	return smallIntegerColumn(name, nil, at)
}

// optionalInteger is null for zero, and then no message has it.
func optionalInteger[R any](name string, at func(*R) *int32) column[R] {
	c := smallIntegerColumn(name, func(r *R) bool { return *at(r) != 0 }, at)
	c.fill = fillNonzero(at)
	return c
}

func smallIntegerColumn[R any](name string, present func(*R) bool, at func(*R) *int32) column[R] {
	c := fixedWidth(name, arrow.PrimitiveTypes.Int32, present, at)
	c.inMessage = present
	c.appendJSON = func(dst []byte, r *R) []byte { return strconv.AppendInt(dst, int64(*at(r)), 10) }
	return c
}

var timestampType = &arrow.TimestampType{Unit: arrow.Microsecond, TimeZone: "UTC"}

func timestamp[R any](name string, at func(*R) *Time) column[R] {
	c := fixedWidth(name, timestampType, nil, at)
	c.appendJSON = func(dst []byte, r *R) []byte { return appendTime(dst, *at(r)) }
	return c
}

// optionalTimestamp is null where the pointer is nil.
func optionalTimestamp[R any](name string, at func(*R) **Time) column[R] {
	return column[R]{
		field: arrow.Field{Name: name, Type: timestampType, Nullable: true},
		fill:  fillConverted(at, func(t *Time) (Time, bool) { return *t, true }),
		scan: func(from arrow.Array, rows []R) {
			for i, value := range arrow.GetValues[Time](from.Data(), 1) {
				if from.IsValid(i) {
					*at(&rows[i]) = new(value)
				}
			}
		},
	}
}

// duration is a column of seconds, to the microsecond, that is null for zero.
func duration[R any](name string, at func(*R) *time.Duration) column[R] {
	seconds := nonzeroNumber(name, func(s *float64) *float64 { return s })
	return column[R]{
		field: seconds.field,
		fill:  fillConverted(at, func(d time.Duration) (float64, bool) { return float64(d.Microseconds()) / 1e6, d.Microseconds() != 0 }),
		scan: func(from arrow.Array, rows []R) {
			values := make([]float64, len(rows))
			seconds.scan(from, values)
			for i, s := range values {
				*at(&rows[i]) = time.Duration(math.Round(s*1e6)) * time.Microsecond
			}
		},
	}
}

func boolean[R any](name string, at func(*R) *bool) column[R] {
	return column[R]{
		field: arrow.Field{Name: name, Type: arrow.FixedWidthTypes.Boolean, Nullable: true},
		fill:  fillBits(at),
		scan: func(from arrow.Array, rows []R) {
			for i := range rows {
				*at(&rows[i]) = from.(*array.Boolean).Value(i)
			}
		},
	}
}

// variableWidth is a column of strings or byte strings. If it is optional, an empty
// value is null.
func variableWidth[R any, S ~string | ~[]byte](name string, kind arrow.DataType, optional bool, at func(*R) *S) column[R] {
	return column[R]{
		field: arrow.Field{Name: name, Type: kind, Nullable: true},
		fill:  fillBytes(at, optional),
		scan: func(from arrow.Array, rows []R) {
			values := array.NewBinaryData(from.Data())
			var previous S
			for i := range rows {
				// Values are copied, so that a row does not keep the whole record in
				// memory. Equal neighbours share one copy.
				if value := values.Value(i); len(value) > 0 {
					if string(value) != string(previous) {
						previous = S(string(value))
					}
					*at(&rows[i]) = previous
				}
			}
		},
	}
}

func text[R any, S ~string](name string, at func(*R) *S) column[R] {
	return textColumn(name, false, at)
}

func optionalText[R any, S ~string](name string, at func(*R) *S) column[R] {
	return textColumn(name, true, at)
}

func textColumn[R any, S ~string](name string, optional bool, at func(*R) *S) column[R] {
	c := variableWidth(name, arrow.BinaryTypes.String, optional, at)
	c.appendJSON = func(dst []byte, r *R) []byte { return appendString(dst, string(*at(r))) }
	return c
}

// jsonText is text in Arrow, and the JSON value itself on the outcome topic.
func jsonText[R any](name string, at func(*R) *string) column[R] {
	c := optionalText(name, at)
	c.appendJSON = func(dst []byte, r *R) []byte { return appendData(dst, *at(r)) }
	return c
}

// optionalJSON is jsonText that a message has only if it is not empty.
func optionalJSON[R any](name string, at func(*R) *string) column[R] {
	c := jsonText(name, at)
	c.inMessage = func(r *R) bool { return *at(r) != "" }
	return c
}

// share is a number for analysis that is null where it was not measured.
func share[R any](name string, at func(*R) *float64) column[R] {
	return tableOnly(nonzeroNumber(name, at))
}

// tableOnly leaves a column out of every message.
func tableOnly[R any](c column[R]) column[R] {
	c.appendJSON = nil
	return c
}

func byteString[R any](name string, at func(*R) *[]byte) column[R] {
	return variableWidth(name, arrow.BinaryTypes.Binary, false, at)
}

func matchID[R any](name string, at func(*R) *MatchID) column[R] {
	return column[R]{
		field: arrow.Field{Name: name, Type: arrow.BinaryTypes.String, Nullable: true},
		fill:  fillHex(at),
		scan: func(from arrow.Array, rows []R) {
			values := array.NewBinaryData(from.Data())
			for i := range rows {
				id, _ := hex.AppendDecode(at(&rows[i])[:0], values.Value(i)) // a damaged ID reads as a wrong one, which the audit reports
				copy(at(&rows[i])[:], id)
			}
		},
		appendJSON: func(dst []byte, r *R) []byte { return append(hex.AppendEncode(append(dst, '"'), at(r)[:]), '"') },
	}
}

// list is a column of lists, null where a list is nil.
func list[R, T any](name string, item column[T], at func(*R) *[]T) column[R] {
	kind := arrow.ListOf(item.field.Type)
	return column[R]{
		field: arrow.Field{Name: name, Type: kind, Nullable: true},
		fill:  fillLists(at, item.fill),
		scan: func(from arrow.Array, rows []R) {
			lists := from.(*array.List)
			items := make([]T, lists.ListValues().Len())
			item.scan(lists.ListValues(), items)
			for i := range rows {
				if start, end := lists.ValueOffsets(i); end > start {
					*at(&rows[i]) = items[start:end:end]
				} else if lists.IsValid(i) {
					*at(&rows[i]) = []T{}
				}
			}
		},
	}
}

func textList[R any](name string, at func(*R) *[]string) column[R] {
	return list(name, text("item", func(s *string) *string { return s }), at)
}

func numberList[R any](name string, at func(*R) *[]float64) column[R] {
	return list(name, number("item", func(x *float64) *float64 { return x }), at)
}
