package schemas

import (
	"fmt"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
)

// column defines one field of rows of type R in all its forms: how it is
// written to Arrow, how it is read back, and how it appears in an outcome message.
type column[R any] struct {
	field      arrow.Field
	fill       filler[R]
	scan       func(from arrow.Array, rows []R) // the rows start as zero values
	appendJSON func(dst []byte, row *R) []byte  // nil if no message has the column

	// inMessage is nil if every message has the column. A column of a feature is left out
	// where that is not used, so that other markets get the messages that they always got.
	inMessage  func(row *R) bool
	addedLater bool // see [added]
}

// added marks a column that its table did not have when it was first released.
// Older files lack such a column, so where it is absent the field reads as its
// zero value, which must therefore mean what those older rows meant. Any other
// column that is absent is damage.
//
// List a new column last in its table. It is written after the original columns
// and after stream, so no column of an exported CSV file changes its position.
func added[R any](c column[R]) column[R] {
	c.addedLater = true
	return c
}

type columns[R any] []column[R]

func concat[R any](parts ...columns[R]) columns[R] { return slices.Concat(parts...) }

// codec converts one table of a batch to and from Arrow, whatever its type of row.
type codec interface {
	count() int
	record(stream int32, memory *[]buffers, first, enoughBytes int) arrow.Record
	scan(arrow.Record) error
}

// rowsOf is the codec of a table with rows of type R.
type rowsOf[R any] struct {
	columns columns[R]
	rows    *[]R
}

func (t rowsOf[R]) count() int { return len(*t.rows) }

// record converts the rows from first on, until it has enoughBytes. It builds
// its result in memory, which has the buffers of each column, or none yet.
func (t rowsOf[R]) record(stream int32, memory *[]buffers, first, enoughBytes int) arrow.Record {
	original := slices.IndexFunc(t.columns, func(c column[R]) bool { return c.addedLater })
	if original < 0 {
		original = len(t.columns)
	}
	streamColumn := column[R]{field: arrow.Field{Name: "stream", Type: arrow.PrimitiveTypes.Int32, Nullable: true}, fill: fillConstant[R](stream)}
	all := concat(t.columns[:original], columns[R]{streamColumn}, t.columns[original:])

	if *memory == nil {
		*memory = make([]buffers, len(all))
	}
	to, rows := *memory, (*t.rows)[first:]
	for i := range to {
		to[i].reset(len(rows))
	}
	for tile := range slices.Chunk(rows, tileRows) {
		preload(tile)
		size := 0
		for i := range all {
			all[i].fill(&to[i], tile)
			size += to[i].size()
		}
		if size >= enoughBytes {
			break
		}
	}
	fields := make([]arrow.Field, len(all))
	arrays := make([]arrow.Array, len(all))
	for i, c := range all {
		fields[i], arrays[i] = c.field, array.MakeFromData(to[i].data(c.field.Type))
	}
	return array.NewRecord(arrow.NewSchema(fields, nil), arrays, int64(to[0].rows))
}

// scan appends the record's rows. It finds columns by name, and ignores those
// that it does not know, which a newer version may have written.
func (t rowsOf[R]) scan(record arrow.Record) (err error) {
	// Arrow does not check a file's offsets against its buffers, and panics on use.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("damaged Arrow data: %v", cause)
		}
	}()
	first := len(*t.rows)
	*t.rows = append(*t.rows, make([]R, record.NumRows())...)
	for _, c := range t.columns {
		found := record.Schema().FieldIndices(c.field.Name)
		switch {
		case len(found) == 0 && c.addedLater:
			continue
		case len(found) == 0:
			return fmt.Errorf("column %s is missing", c.field.Name)
		case len(found) > 1:
			return fmt.Errorf("column %s appears %d times", c.field.Name, len(found))
		}
		from := record.Column(found[0])
		if !arrow.TypeEqual(from.DataType(), c.field.Type) {
			return fmt.Errorf("column %s is %s, not %s", c.field.Name, from.DataType(), c.field.Type)
		}
		c.scan(from, (*t.rows)[first:])
	}
	return nil
}
