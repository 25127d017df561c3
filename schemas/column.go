package schemas

import (
	"encoding/hex"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/bitutil"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// Columns fill Arrow's buffers directly, which costs a fraction of its builders.

// fixed is a column of one fixed-width value a row. It is null where present,
// if there is such a function, says no.
func fixed[R any, T int32 | int64 | float64](
	name string, kind arrow.DataType, present func(*R) bool, get func(*R) T, set func(*R, T),
) column[R] {
	return column[R]{
		field: arrow.Field{Name: name, Type: kind, Nullable: true},
		build: func(rows []R) arrow.ArrayData {
			values, valid := make([]T, len(rows)), newValidity(len(rows))
			for i := range rows {
				if present == nil || present(&rows[i]) {
					values[i] = get(&rows[i])
					valid.set(i)
				}
			}
			return valid.data(kind, nil, arrow.GetBytes(values))
		},
		scan: func(from arrow.Array, rows []R) {
			for i, value := range arrow.GetValues[T](from.Data(), 1) {
				if from.IsValid(i) {
					set(&rows[i], value)
				}
			}
		},
	}
}

func number[R any](name string, at func(*R) *float64) column[R] {
	return optionalNumber(name, nil, at)
}

func optionalNumber[R any](name string, present func(*R) bool, at func(*R) *float64) column[R] {
	c := fixed(name, arrow.PrimitiveTypes.Float64, present,
		func(r *R) float64 { return *at(r) }, func(r *R, x float64) { *at(r) = x })
	c.appendJSON = func(dst []byte, r *R) []byte { return appendFloat(dst, *at(r)) }
	return c
}

func integer[R any](name string, at func(*R) *int64) column[R] {
	c := fixed(name, arrow.PrimitiveTypes.Int64, nil,
		func(r *R) int64 { return *at(r) }, func(r *R, n int64) { *at(r) = n })
	c.appendJSON = func(dst []byte, r *R) []byte { return strconv.AppendInt(dst, *at(r), 10) }
	return c
}

func smallInteger[R any](name string, at func(*R) *int32) column[R] {
	return fixed(name, arrow.PrimitiveTypes.Int32, nil,
		func(r *R) int32 { return *at(r) }, func(r *R, n int32) { *at(r) = n })
}

func timestamp[R any](name string, at func(*R) *Time) column[R] {
	c := fixed(name, &arrow.TimestampType{Unit: arrow.Microsecond, TimeZone: "UTC"}, nil,
		func(r *R) int64 { return int64(*at(r)) }, func(r *R, t int64) { *at(r) = Time(t) })
	c.appendJSON = func(dst []byte, r *R) []byte { return appendTime(dst, *at(r)) }
	return c
}

// duration is a column of seconds, to the microsecond, that is null for zero.
func duration[R any](name string, at func(*R) *time.Duration) column[R] {
	return fixed(name, arrow.PrimitiveTypes.Float64, func(r *R) bool { return *at(r) != 0 },
		func(r *R) float64 { return float64(at(r).Microseconds()) / 1e6 },
		func(r *R, s float64) { *at(r) = time.Duration(math.Round(s*1e6)) * time.Microsecond })
}

func boolean[R any](name string, at func(*R) *bool) column[R] {
	return column[R]{
		field: arrow.Field{Name: name, Type: arrow.FixedWidthTypes.Boolean, Nullable: true},
		build: func(rows []R) arrow.ArrayData {
			values, valid := newValidity(len(rows)), newValidity(len(rows))
			for i := range rows {
				valid.set(i)
				if *at(&rows[i]) {
					values.set(i)
				}
			}
			return valid.data(arrow.FixedWidthTypes.Boolean, nil, values.bits)
		},
		scan: func(from arrow.Array, rows []R) {
			for i := range rows {
				*at(&rows[i]) = from.(*array.Boolean).Value(i)
			}
		},
	}
}

// varying is a column of strings or byte strings. If it is optional, an empty
// value is null.
func varying[R any](name string, kind arrow.DataType, optional bool, add func([]byte, *R) []byte, set func(*R, string)) column[R] {
	return column[R]{
		field: arrow.Field{Name: name, Type: kind, Nullable: true},
		build: func(rows []R) arrow.ArrayData {
			ends, valid := make([]int32, len(rows)+1), newValidity(len(rows))
			var values []byte
			for i := range rows {
				values = add(values, &rows[i])
				if i == 0 && len(values) <= 64 { // the other rows are likely as long
					values = append(make([]byte, 0, len(values)*len(rows)*9/8), values...)
				}
				ends[i+1] = int32(len(values))
				if !optional || ends[i+1] > ends[i] {
					valid.set(i)
				}
			}
			return valid.data(kind, nil, arrow.GetBytes(ends), values)
		},
		scan: func(from arrow.Array, rows []R) {
			values, previous := array.NewBinaryData(from.Data()), ""
			for i := range rows {
				// A copy, so that a row does not keep the whole record alive.
				if value := values.ValueString(i); value != previous {
					previous = strings.Clone(value)
				}
				set(&rows[i], previous)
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
	c := varying(name, arrow.BinaryTypes.String, optional,
		func(dst []byte, r *R) []byte { return append(dst, *at(r)...) }, func(r *R, s string) { *at(r) = S(s) })
	c.appendJSON = func(dst []byte, r *R) []byte { return appendString(dst, string(*at(r))) }
	return c
}

// jsonText is text in Arrow, and the JSON value itself on the outcome topic.
func jsonText[R any](name string, at func(*R) *string) column[R] {
	c := optionalText(name, at)
	c.appendJSON = func(dst []byte, r *R) []byte {
		if *at(r) == "" {
			return append(dst, "null"...)
		}
		return append(dst, *at(r)...)
	}
	return c
}

func binary[R any](name string, at func(*R) *[]byte) column[R] {
	return varying(name, arrow.BinaryTypes.Binary, false,
		func(dst []byte, r *R) []byte { return append(dst, *at(r)...) },
		func(r *R, s string) { *at(r) = append([]byte(nil), s...) })
}

func matchID(name string) column[Match] {
	add := func(dst []byte, m *Match) []byte { return hex.AppendEncode(dst, m.ID[:]) }
	c := varying(name, arrow.BinaryTypes.String, false, add, func(m *Match, s string) {
		id, _ := hex.DecodeString(s) // a damaged ID reads as another one, which the audit finds
		copy(m.ID[:], id)
	})
	c.appendJSON = func(dst []byte, m *Match) []byte { return append(add(append(dst, '"'), m), '"') }
	return c
}

// list is a column of lists, null where a list is empty.
func list[R, T any](name string, item column[T], at func(*R) *[]T) column[R] {
	kind := arrow.ListOf(item.field.Type)
	return column[R]{
		field: arrow.Field{Name: name, Type: kind, Nullable: true},
		build: func(rows []R) arrow.ArrayData {
			ends, valid := make([]int32, len(rows)+1), newValidity(len(rows))
			var items []T
			for i := range rows {
				if row := *at(&rows[i]); len(row) > 0 {
					items = append(items, row...)
					valid.set(i)
				}
				ends[i+1] = int32(len(items))
			}
			return valid.data(kind, []arrow.ArrayData{item.build(items)}, arrow.GetBytes(ends))
		},
		scan: func(from arrow.Array, rows []R) {
			lists := from.(*array.List)
			items := make([]T, lists.ListValues().Len())
			item.scan(lists.ListValues(), items)
			for i := range rows {
				if start, end := lists.ValueOffsets(i); end > start {
					*at(&rows[i]) = items[start:end:end]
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

// validity is the bitmap that says which rows of a column are not null.
type validity struct {
	bits []byte
	rows int
}

func newValidity(rows int) validity { return validity{make([]byte, (rows+7)/8), rows} }

func (v validity) set(row int) { v.bits[row>>3] |= 1 << (row & 7) }

// data assembles a column from its validity and its other buffers.
func (v validity) data(kind arrow.DataType, children []arrow.ArrayData, rest ...[]byte) arrow.ArrayData {
	buffers := []*memory.Buffer{memory.NewBufferBytes(v.bits)}
	for _, b := range rest {
		buffers = append(buffers, memory.NewBufferBytes(b))
	}
	return array.NewData(kind, v.rows, buffers, children, v.rows-bitutil.CountSetBits(v.bits, 0, v.rows), 0)
}
