package schemas

import (
	"encoding/binary"
	"encoding/hex"
	"slices"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/bitutil"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// This file turns rows into Arrow's buffers, which is much faster than Arrow's builders.

// tileRows is how many rows all the columns go over before any takes the next rows. So many
// stay in the processor's nearest cache, and their part of a bitmap is one word.
const tileRows = 64

// A filler appends one field of some rows to a column. If the column has a bitmap, it must
// be given whole tiles, but for the last.
type filler[R any] func(to *buffers, rows []R)

type fixed interface{ ~int32 | ~int64 | ~float64 }

// field finds a field in any row by its offset, which saves calling a function for each row.
type field[R, T any] uintptr

// fieldAt returns the field that at points to, which must be in the row itself.
func fieldAt[R, T any](at func(*R) *T) field[R, T] {
	row := new(R)
	offset := uintptr(unsafe.Pointer(at(row))) - uintptr(unsafe.Pointer(row))
	if offset >= unsafe.Sizeof(*row) {
		panic("schemas: a column is not a field of its row")
	}
	return field[R, T](offset)
}

func (f field[R, T]) of(row *R) *T { return (*T)(unsafe.Add(unsafe.Pointer(row), f)) }

// preload reads a byte of each cache line of some rows, which another core has usually just
// written. In this order the processor fetches many lines at once, as it does not for a column.
// The sum, and not being inlined, keep the compiler from dropping the reads.
//
//go:noinline
func preload[R any](rows []R) (sum byte) {
	const cacheLine = 64
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(&rows[0])), len(rows)*int(unsafe.Sizeof(rows[0])))
	for i := 0; i < len(bytes); i += cacheLine {
		sum += bytes[i]
	}
	return sum
}

// buffers is a column being built.
type buffers struct {
	rows     int
	expected int      // the rows that it will have, if that is known, so that room is made once
	valid    []byte   // a bit for each row that is not null; empty if the column has no nulls
	ends     []int32  // of strings and lists: 0, and then where each row's bytes or items end
	values   []byte   // of all but lists
	items    *buffers // of lists
}

func (b *buffers) reset(expected int) {
	*b = buffers{expected: expected, valid: b.valid[:0], ends: append(b.ends[:0], 0), values: b.values[:0], items: b.items}
	if b.items != nil {
		b.items.reset(0)
	}
}

// size returns about how many bytes the column has.
func (b *buffers) size() int {
	n := len(b.values) + 4*len(b.ends)
	if b.items != nil {
		n += len(b.items.values) + 4*len(b.items.ends)
	}
	return n
}

// addValues adds n rows, and returns their values for the caller to set.
func addValues[T fixed](b *buffers, n int) []T {
	size, had := int(unsafe.Sizeof(T(0))), len(b.values)
	b.values = slices.Grow(b.values, size*max(n, b.expected-b.rows))[:had+size*n]
	b.rows += n
	return arrow.GetData[T](b.values[had:])
}

// addEnds adds n rows, and returns their ends for the caller to set.
func (b *buffers) addEnds(n int) []int32 {
	had := len(b.ends)
	b.ends = slices.Grow(b.ends, max(n, b.expected-b.rows))[:had+n]
	b.rows += n
	return b.ends[had:]
}

func (b *buffers) addValid(tile uint64) { b.valid = binary.LittleEndian.AppendUint64(b.valid, tile) }

func (b *buffers) itemsOfLists() *buffers {
	if b.items == nil {
		b.items = &buffers{ends: []int32{0}}
	}
	return b.items
}

// data returns the column, which shares the buffers' memory.
func (b *buffers) data(kind arrow.DataType) arrow.ArrayData {
	parts, nulls := []*memory.Buffer{nil}, 0
	if len(b.valid) > 0 {
		parts[0], nulls = memory.NewBufferBytes(b.valid), b.rows-bitutil.CountSetBits(b.valid, 0, b.rows)
	}
	var children []arrow.ArrayData
	switch kind := kind.(type) {
	case *arrow.ListType:
		parts = append(parts, memory.NewBufferBytes(arrow.GetBytes(b.ends)))
		children = append(children, b.itemsOfLists().data(kind.Elem()))
	case arrow.BinaryDataType:
		parts = append(parts, memory.NewBufferBytes(arrow.GetBytes(b.ends)), memory.NewBufferBytes(b.values))
	default:
		parts = append(parts, memory.NewBufferBytes(b.values))
	}
	return array.NewData(kind, b.rows, parts, children, nulls, 0)
}

func fillConstant[R any, T fixed](value T) filler[R] {
	return func(to *buffers, rows []R) {
		values := addValues[T](to, len(rows))
		for i := range values {
			values[i] = value
		}
	}
}

func fillAll[R any, T fixed](at func(*R) *T) filler[R] {
	f := fieldAt(at)
	return func(to *buffers, rows []R) {
		values := addValues[T](to, len(rows))[:len(rows)]
		for i := range rows {
			values[i] = *f.of(&rows[i])
		}
	}
}

// addNullable adds a tile of zeros, which is what lies under a null.
func addNullable[T fixed](b *buffers, n int) []T {
	values := addValues[T](b, n)
	clear(values)
	return values
}

func fillWhere[R any, T fixed](present func(*R) bool, at func(*R) *T) filler[R] {
	f := fieldAt(at)
	return func(to *buffers, rows []R) {
		values, valid := addNullable[T](to, len(rows)), uint64(0)
		for i := range rows {
			if present(&rows[i]) {
				values[i] = *f.of(&rows[i])
				valid |= 1 << (uint(i) % tileRows)
			}
		}
		to.addValid(valid)
	}
}

func fillNonzero[R any, T fixed](at func(*R) *T) filler[R] {
	return fillConverted(at, func(value T) (T, bool) { return value, true })
}

// fillConverted makes a null of a field that is zero, and calls convert for any other.
func fillConverted[R any, F comparable, T fixed](at func(*R) *F, convert func(F) (value T, present bool)) filler[R] {
	f := fieldAt(at)
	return func(to *buffers, rows []R) {
		values, valid := addNullable[T](to, len(rows)), uint64(0)
		var zero F
		for i := range rows {
			if from := *f.of(&rows[i]); from != zero {
				if value, present := convert(from); present {
					values[i] = value
					valid |= 1 << (uint(i) % tileRows)
				}
			}
		}
		to.addValid(valid)
	}
}

func fillBits[R any](at func(*R) *bool) filler[R] {
	f := fieldAt(at)
	return func(to *buffers, rows []R) {
		var bits uint64
		for i := range rows {
			if *f.of(&rows[i]) {
				bits |= 1 << (uint(i) % tileRows)
			}
		}
		to.values = binary.LittleEndian.AppendUint64(to.values, bits)
		to.rows += len(rows)
	}
}

// fillBytes makes a null of an empty value if the column is optional.
func fillBytes[R any, S ~string | ~[]byte](at func(*R) *S, optional bool) filler[R] {
	f := fieldAt(at)
	return func(to *buffers, rows []R) {
		ends, values, valid := to.addEnds(len(rows))[:len(rows)], to.values, uint64(0)
		for i := range rows {
			if value := *f.of(&rows[i]); len(value) > 0 {
				values = append(values, value...)
				valid |= 1 << (uint(i) % tileRows)
			}
			ends[i] = int32(len(values))
		}
		to.values = values
		if optional {
			to.addValid(valid)
		}
	}
}

func fillHex[R any](at func(*R) *MatchID) filler[R] {
	return func(to *buffers, rows []R) {
		ends := to.addEnds(len(rows))
		for i := range rows {
			to.values = hex.AppendEncode(to.values, at(&rows[i])[:])
			ends[i] = int32(len(to.values))
		}
	}
}

// fillLists makes a null of a list that is nil. Its items have no bitmap.
func fillLists[R, T any](at func(*R) *[]T, fillItems filler[T]) filler[R] {
	f := fieldAt(at)
	return func(to *buffers, rows []R) {
		ends, items, valid := to.addEnds(len(rows))[:len(rows)], to.itemsOfLists(), uint64(0)
		for i := range rows {
			if list := *f.of(&rows[i]); list != nil {
				fillItems(items, list)
				valid |= 1 << (uint(i) % tileRows)
			}
			ends[i] = int32(items.rows)
		}
		to.addValid(valid)
	}
}
