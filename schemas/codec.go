package schemas

import (
	"fmt"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
)

// column is the one definition of a field of rows of type R: how it goes to
// Arrow, comes back, and appears on the outcome topic.
type column[R any] struct {
	field      arrow.Field
	build      func(rows []R) arrow.ArrayData
	scan       func(from arrow.Array, rows []R)
	appendJSON func(dst []byte, row *R) []byte // nil where no outcome has such a column
}

type columns[R any] []column[R]

func concat[R any](parts ...columns[R]) columns[R] { return slices.Concat(parts...) }

// appendJSON appends the row's members and closes the object that dst ends in.
func (cs columns[R]) appendJSON(dst []byte, row *R) []byte {
	for i := range cs {
		dst = cs[i].appendJSON(appendKey(dst, cs[i].field.Name), row)
	}
	return append(dst, '}')
}

// codec converts one table of a batch.
type codec interface {
	record(stream int32) arrow.Record
	scan(arrow.Record) error
}

type rowsOf[R any] struct {
	columns columns[R]
	rows    *[]R
}

func (t rowsOf[R]) record(stream int32) arrow.Record {
	all := append(slices.Clip(t.columns), smallInteger("stream", func(*R) *int32 { return &stream }))
	fields := make([]arrow.Field, len(all))
	arrays := make([]arrow.Array, len(all))
	for i, c := range all {
		fields[i], arrays[i] = c.field, array.MakeFromData(c.build(*t.rows))
	}
	return array.NewRecord(arrow.NewSchema(fields, nil), arrays, int64(len(*t.rows)))
}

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
		if len(found) != 1 {
			return fmt.Errorf("column %s is missing", c.field.Name)
		}
		from := record.Column(found[0])
		if !arrow.TypeEqual(from.DataType(), c.field.Type) {
			return fmt.Errorf("column %s is %s, not %s", c.field.Name, from.DataType(), c.field.Type)
		}
		c.scan(from, (*t.rows)[first:])
	}
	return nil
}
