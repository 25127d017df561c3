package parquetfile

import (
	"encoding/binary"
	"errors"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/apache/arrow/go/v15/arrow/float16"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"example.com/dyad/internal/input/jsonscan"
	"example.com/dyad/internal/input/values"
)

var le = binary.LittleEndian

// unknownType returns the name of a field's type if that is not read.
func unknownType(e *format.SchemaElement, hasLogicalType bool) string {
	switch e.LogicalType.Value.(type) {
	case *format.VariantType:
		return "VARIANT"
	case *format.GeometryType:
		return "GEOMETRY"
	case *format.GeographyType:
		return "GEOGRAPHY"
	case nil:
		if hasLogicalType && !e.ConvertedType.Valid {
			return "of a later version of Parquet"
		}
	}
	return ""
}

// interval is the one type that has only a converted type.
type interval struct{}

// logicalType returns what a field's values mean, or nil. Old writers give only a converted type.
// A map counts as a list, since it is read as one of keys and values.
func logicalType(e *format.SchemaElement) any {
	if _, isMap := e.LogicalType.Value.(*format.MapType); isMap {
		return &format.ListType{}
	}
	if e.ConvertedType.Valid && e.ConvertedType.V == deprecated.Interval {
		return interval{}
	}
	if e.LogicalType.Value != nil || !e.ConvertedType.Valid {
		return e.LogicalType.Value
	}
	millis, micros := format.TimeUnit{Value: &format.MilliSeconds{}}, format.TimeUnit{Value: &format.MicroSeconds{}}
	switch e.ConvertedType.V {
	case deprecated.List, deprecated.Map, deprecated.MapKeyValue:
		return &format.ListType{}
	case deprecated.Decimal:
		return &format.DecimalType{Scale: e.Scale.V}
	case deprecated.Date:
		return &format.DateType{}
	case deprecated.TimeMillis:
		return &format.TimeType{Unit: millis}
	case deprecated.TimeMicros:
		return &format.TimeType{Unit: micros}
	case deprecated.TimestampMillis:
		return &format.TimestampType{IsAdjustedToUTC: true, Unit: millis}
	case deprecated.TimestampMicros:
		return &format.TimestampType{IsAdjustedToUTC: true, Unit: micros}
	case deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64:
		return &format.IntType{IsSigned: false}
	case deprecated.Json:
		return &format.JsonType{}
	}
	return nil
}

// renderer returns the function that appends the JSON of one of a column's values.
func renderer(e *format.SchemaElement) func(dst, value []byte) []byte {
	logical := logicalType(e)
	switch e.Type.V {
	case format.Boolean:
		return func(dst, b []byte) []byte { return strconv.AppendBool(dst, b[0] != 0) }
	case format.Int32:
		render := integerRenderer(logical)
		if isUnsigned(logical) {
			return func(dst, b []byte) []byte { return render(dst, int64(le.Uint32(b))) }
		}
		return func(dst, b []byte) []byte { return render(dst, int64(int32(le.Uint32(b)))) }
	case format.Int64:
		render := integerRenderer(logical)
		return func(dst, b []byte) []byte { return render(dst, int64(le.Uint64(b))) }
	case format.Int96:
		return appendInt96
	case format.Float:
		return func(dst, b []byte) []byte {
			return jsonscan.AppendFloat(dst, float64(math.Float32frombits(le.Uint32(b))), 32)
		}
	case format.Double:
		return func(dst, b []byte) []byte { return jsonscan.AppendFloat(dst, math.Float64frombits(le.Uint64(b)), 64) }
	case format.ByteArray:
		return bytesRenderer(logical, jsonscan.AppendString[[]byte])
	case format.FixedLenByteArray:
		return bytesRenderer(logical, values.AppendFixed)
	}
	panic(errors.New("a column has no type"))
}

func duration(unit format.TimeUnit) time.Duration {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.Millisecond
	case *format.MicroSeconds:
		return time.Microsecond
	case *format.NanoSeconds:
		return time.Nanosecond
	}
	panic(errors.New("a column of times has no unit"))
}

func isUnsigned(logical any) bool {
	t, ok := logical.(*format.IntType)
	return ok && !t.IsSigned
}

func integerRenderer(logical any) func([]byte, int64) []byte {
	switch t := logical.(type) {
	case *format.TimestampType:
		unit := duration(t.Unit)
		return func(dst []byte, n int64) []byte { return values.AppendTimestamp(dst, n, unit, !t.IsAdjustedToUTC) }
	case *format.TimeType:
		unit := duration(t.Unit)
		return func(dst []byte, n int64) []byte { return values.AppendClock(dst, time.Duration(n)*unit) }
	case *format.DateType:
		return values.AppendDate
	case *format.DecimalType:
		return func(dst []byte, n int64) []byte { return values.AppendDecimal(dst, big.NewInt(n), int(t.Scale)) }
	}
	if isUnsigned(logical) {
		return func(dst []byte, n int64) []byte { return strconv.AppendUint(dst, uint64(n), 10) }
	}
	return func(dst []byte, n int64) []byte { return strconv.AppendInt(dst, n, 10) }
}

func bytesRenderer(logical any, plain func(dst, b []byte) []byte) func(dst, b []byte) []byte {
	switch t := logical.(type) {
	case *format.DecimalType:
		return func(dst, b []byte) []byte {
			if len(b) > values.MaxDecimalBytes {
				return plain(dst, b)
			}
			return values.AppendDecimal(dst, values.TwosComplement(b), int(t.Scale))
		}
	case *format.Float16Type:
		return func(dst, b []byte) []byte {
			return jsonscan.AppendFloat(dst, float64(float16.FromLEBytes(b).Float32()), 32)
		}
	case interval:
		return func(dst, b []byte) []byte {
			return values.AppendInterval(dst, int64(le.Uint32(b)), int64(le.Uint32(b[4:])), time.Duration(le.Uint32(b[8:]))*time.Millisecond)
		}
	case *format.JsonType:
		return func(dst, b []byte) []byte {
			if jsonscan.Each(b, nil) {
				return append(dst, values.Trim(b)...)
			}
			return plain(dst, b)
		}
	}
	return plain
}

// appendInt96 appends the timestamp of Spark and Hive: nanoseconds into a Julian day, in UTC.
func appendInt96(dst, b []byte) []byte {
	const julianEpoch, microsPerDay = 2_440_588, 86_400_000_000
	nanos, days := int64(le.Uint64(b)), int64(le.Uint32(b[8:]))
	return values.AppendTimestamp(dst, (days-julianEpoch)*microsPerDay+nanos/1000, time.Microsecond, false)
}
