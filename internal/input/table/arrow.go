package table

import (
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"

	"example.com/dyad/internal/input/jsonscan"
	"example.com/dyad/internal/input/values"
	"example.com/dyad/internal/store/arrowipc"
)

// arrowFile is Arrow IPC, in the file or the stream format.
type arrowFile struct {
	read  func() (arrow.Record, error)
	count int64
	names []string
	paths [][]int // for each name, the field's index at each level

	disguised [][]int // the paths of fields whose type arrowipc.Patch has changed
}

func openArrow(r *io.SectionReader) (columnFile, error) {
	patch, count, isFile, err := arrowipc.Verify(r)
	if err != nil {
		return nil, err
	}
	var reader interface {
		Schema() *arrow.Schema
		Read() (arrow.Record, error)
	}
	whole := io.NewSectionReader(patch, 0, r.Size())
	allocator := ipc.WithAllocator(allocatorFor(r))
	if isFile {
		reader, err = ipc.NewFileReader(whole, allocator)
	} else {
		reader, err = ipc.NewReader(whole, allocator)
	}
	if err != nil {
		return nil, err
	}
	f := &arrowFile{read: reader.Read, count: count, disguised: patch.Fields}
	f.addColumns(reader.Schema().Fields(), "", nil)
	return f, nil
}

func (f *arrowFile) addColumns(fields []arrow.Field, prefix string, parent []int) {
	for i, field := range fields {
		path := append(slices.Clip(parent), i)
		f.names = append(f.names, prefix+field.Name)
		f.paths = append(f.paths, path)
		if inner, ok := field.Type.(*arrow.StructType); ok {
			f.addColumns(inner.Fields(), prefix+field.Name+".", path)
		}
	}
}

func (f *arrowFile) Columns() []string { return f.names }
func (f *arrowFile) Rows() int64       { return f.count }

func (f *arrowFile) Batch(selected []int) (int64, []func([]byte) []byte, error) {
	record, err := f.read()
	if err != nil {
		return 0, nil, err
	}
	var appenders []func([]byte) []byte
	for _, column := range selected {
		path := f.paths[column]
		row := -1
		value := renderAt(record.Column(path[0]), path[1:], f.names[column])
		if slices.ContainsFunc(f.disguised, func(field []int) bool { return slices.Equal(field[:min(len(field), len(path))], path) }) {
			value = func([]byte, int) []byte { panic(values.UnknownType(f.names[column], "decimal32 or decimal64")) }
		}
		appenders = append(appenders, func(dst []byte) []byte { row++; return value(dst, row) })
	}
	return record.NumRows(), appenders, nil
}

// A renderer appends the JSON of one row of an array.
type renderer func(dst []byte, row int) []byte

// renderAt follows path into nested structs. A null at any level is a null.
func renderAt(a arrow.Array, path []int, name string) renderer {
	var value renderer
	if len(path) > 0 {
		value = renderAt(a.(*array.Struct).Field(path[0]), path[1:], name)
	} else {
		value = renderNested(a, name)
	}
	if value == nil {
		err := values.UnknownType(name, a.DataType().String())
		return func([]byte, int) []byte { panic(err) }
	}
	return func(dst []byte, row int) []byte {
		if a.IsNull(row) {
			return append(dst, "null"...)
		}
		return value(dst, row)
	}
}

// renderNested returns the renderer for an array of any type, or nil if the type is not supported.
func renderNested(a arrow.Array, name string) renderer {
	switch a := a.(type) {
	case *array.Dictionary:
		value := renderAt(a.Dictionary(), nil, name)
		return func(dst []byte, row int) []byte { return value(dst, a.GetValueIndex(row)) }
	case array.ExtensionArray:
		return renderAt(a.Storage(), nil, name)
	case array.ListLike:
		item := renderAt(a.ListValues(), nil, name)
		return func(dst []byte, row int) []byte {
			limit := len(dst) + MaxRecord
			dst = append(dst, '[')
			for i, end := a.ValueOffsets(row); i < end && len(dst) <= limit; i++ {
				dst = item(values.AppendComma(dst), int(i))
			}
			return append(dst, ']')
		}
	case *array.Struct:
		fields := a.DataType().(*arrow.StructType).Fields()
		var members []renderer
		for i := range fields {
			members = append(members, renderAt(a.Field(i), nil, name))
		}
		return func(dst []byte, row int) []byte {
			dst = append(dst, '{')
			for i, member := range members {
				dst = member(values.AppendKey(dst, fields[i].Name), row)
			}
			return append(dst, '}')
		}
	}
	if value := renderTemporal(a); value != nil {
		return value
	}
	return renderScalar(a)
}

func renderTemporal(a arrow.Array) renderer {
	var unit time.Duration
	if t, ok := a.DataType().(arrow.TemporalWithUnit); ok {
		unit = t.TimeUnit().Multiplier()
	}
	switch a := a.(type) {
	case *array.Timestamp:
		wallClock := a.DataType().(*arrow.TimestampType).TimeZone == ""
		return func(dst []byte, row int) []byte {
			return values.AppendTimestamp(dst, int64(a.Value(row)), unit, wallClock)
		}
	case *array.Date32:
		return func(dst []byte, row int) []byte { return values.AppendDate(dst, int64(a.Value(row))) }
	case *array.Date64:
		return func(dst []byte, row int) []byte { return values.AppendDate(dst, int64(a.Value(row))/86_400_000) }
	case *array.Time32:
		return func(dst []byte, row int) []byte { return values.AppendClock(dst, time.Duration(a.Value(row))*unit) }
	case *array.Time64:
		return func(dst []byte, row int) []byte { return values.AppendClock(dst, time.Duration(a.Value(row))*unit) }
	case *array.Duration:
		return func(dst []byte, row int) []byte { return values.AppendSeconds(dst, int64(a.Value(row)), unit) }
	case *array.MonthDayNanoInterval:
		return func(dst []byte, row int) []byte {
			v := a.Value(row)
			return values.AppendInterval(dst, int64(v.Months), int64(v.Days), time.Duration(v.Nanoseconds))
		}
	}
	return nil
}

type valueArray[T any] interface{ Value(int) T }

func renderSigned[T int8 | int16 | int32 | int64](a valueArray[T]) renderer {
	return func(dst []byte, row int) []byte { return strconv.AppendInt(dst, int64(a.Value(row)), 10) }
}

func renderUnsigned[T uint8 | uint16 | uint32 | uint64](a valueArray[T]) renderer {
	return func(dst []byte, row int) []byte { return strconv.AppendUint(dst, uint64(a.Value(row)), 10) }
}

func renderScalar(a arrow.Array) renderer {
	switch a := a.(type) {
	case *array.Null:
		return func(dst []byte, _ int) []byte { return append(dst, "null"...) }
	case *array.Boolean:
		return func(dst []byte, row int) []byte { return strconv.AppendBool(dst, a.Value(row)) }
	case *array.Int8:
		return renderSigned(a)
	case *array.Int16:
		return renderSigned(a)
	case *array.Int32:
		return renderSigned(a)
	case *array.Int64:
		return renderSigned(a)
	case *array.Uint8:
		return renderUnsigned(a)
	case *array.Uint16:
		return renderUnsigned(a)
	case *array.Uint32:
		return renderUnsigned(a)
	case *array.Uint64:
		return renderUnsigned(a)
	case *array.Float16:
		return func(dst []byte, row int) []byte {
			return jsonscan.AppendFloat(dst, float64(a.Value(row).Float32()), 32)
		}
	case *array.Float32:
		return func(dst []byte, row int) []byte { return jsonscan.AppendFloat(dst, float64(a.Value(row)), 32) }
	case *array.Float64:
		return func(dst []byte, row int) []byte { return jsonscan.AppendFloat(dst, a.Value(row), 64) }
	case *array.Decimal128:
		scale := int(a.DataType().(*arrow.Decimal128Type).Scale)
		return func(dst []byte, row int) []byte { return values.AppendDecimal(dst, a.Value(row).BigInt(), scale) }
	case *array.FixedSizeBinary:
		return func(dst []byte, row int) []byte { return values.AppendFixed(dst, a.Value(row)) }
	case valueArray[string]:
		return func(dst []byte, row int) []byte { return jsonscan.AppendString(dst, a.Value(row)) }
	case valueArray[[]byte]:
		return func(dst []byte, row int) []byte { return jsonscan.AppendString(dst, a.Value(row)) }
	}
	return nil
}
