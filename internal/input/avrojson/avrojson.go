// Package avrojson turns Avro messages into JSON text, which is then read like
// any other message. A union is written as the value that it holds.
package avrojson

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"example.com/dyad/internal/input/jsonscan"
	"example.com/dyad/internal/input/values"
)

// maxText bounds the JSON of one message. The message's size does not, since an
// array of any number of nulls takes only a few bytes in Avro.
const maxText = 8 << 20

// Append appends the JSON of data, which must be exactly one value of the schema.
func Append(dst []byte, schema *Schema, data []byte) ([]byte, error) {
	dst, rest, err := AppendFirst(dst, schema, data)
	if len(rest) > 0 {
		err = fmt.Errorf("%d bytes are left over", len(rest))
	}
	return dst, err
}

// AppendFirst appends the JSON of the value that data starts with, and returns the rest of data.
func AppendFirst(dst []byte, schema *Schema, data []byte) (text, rest []byte, err error) {
	d := decoder{data: data, limit: len(dst) + maxText}
	dst = d.value(dst, schema, 0)
	return dst, d.data, d.err
}

// decoder consumes data from the front. After its first error every read returns
// zeros, so callers need not check each one.
type decoder struct {
	data  []byte
	limit int // the length that the output may reach
	err   error
}

var errShort = errors.New("it ends too soon")

func (d *decoder) fail(err error) {
	d.data = nil
	if d.err == nil {
		d.err = err
	}
}

func (d *decoder) long() int64 {
	n, size := binary.Varint(d.data)
	if size <= 0 {
		d.fail(errShort)
		return 0
	}
	d.data = d.data[size:]
	return n
}

func (d *decoder) bytes(n int64) (b []byte) {
	if n < 0 || n > int64(len(d.data)) {
		d.fail(errShort)
		return make([]byte, 8) // enough zeros for any fixed-size number
	}
	b, d.data = d.data[:n], d.data[n:]
	return b
}

// index reads which of n symbols or branches is meant.
func (d *decoder) index(n int) (int64, bool) {
	i := d.long()
	if i < 0 || i >= int64(n) {
		d.fail(fmt.Errorf("it picks choice %d of %d", i, n))
	}
	return i, d.err == nil
}

func (d *decoder) value(dst []byte, s *Schema, depth int) []byte {
	switch {
	case depth > jsonscan.MaxDepth:
		d.fail(jsonscan.ErrTooDeep)
	case len(dst) > d.limit:
		d.fail(fmt.Errorf("it expands beyond the limit of %d MiB", maxText>>20))
	}
	if d.err != nil {
		return dst
	}
	switch s.kind {
	case kindUnion:
		if i, ok := d.index(len(s.parts)); ok {
			return d.value(dst, s.parts[i], depth)
		}
	case kindEnum:
		if i, ok := d.index(len(s.names)); ok {
			return append(dst, s.names[i]...)
		}
	case kindRecord:
		dst = append(dst, '{')
		for i, field := range s.parts {
			dst = d.value(append(append(values.AppendComma(dst), s.names[i]...), ':'), field, depth+1)
		}
		return append(dst, '}')
	case kindArray:
		return append(d.blocks(append(dst, '['), s.parts[0], false, depth), ']')
	case kindMap:
		return append(d.blocks(append(dst, '{'), s.parts[0], true, depth), '}')
	case kindFixed:
		return appendBytes(dst, d.bytes(int64(s.size)), s, values.AppendFixed)
	case kindBytes:
		return appendBytes(dst, d.bytes(d.long()), s, jsonscan.AppendString[[]byte])
	case kindBoolean:
		return strconv.AppendBool(dst, d.bytes(1)[0] != 0)
	case kindFloat:
		return jsonscan.AppendFloat(dst, float64(math.Float32frombits(binary.LittleEndian.Uint32(d.bytes(4)))), 32)
	case kindDouble:
		return jsonscan.AppendFloat(dst, math.Float64frombits(binary.LittleEndian.Uint64(d.bytes(8))), 64)
	case kindInteger:
		return appendInteger(dst, d.long(), s.logical)
	}
	return append(dst, "null"...)
}

// blocks appends the items of an array or, if keyed, a map. Avro writes both as
// counted blocks, ended by a count of 0.
func (d *decoder) blocks(dst []byte, item *Schema, keyed bool, depth int) []byte {
	for n := d.long(); n != 0; n = d.long() {
		if n < 0 {
			n = -n
			d.long() // a negative count is followed by the block's size in bytes
		}
		for ; n > 0 && d.err == nil; n-- {
			dst = values.AppendComma(dst)
			if keyed {
				dst = append(jsonscan.AppendString(dst, d.bytes(d.long())), ':')
			}
			dst = d.value(dst, item, depth+1)
		}
	}
	return dst
}

func appendBytes(dst, b []byte, s *Schema, plain func(dst, b []byte) []byte) []byte {
	if s.decimal && len(b) <= values.MaxDecimalBytes {
		return values.AppendDecimal(dst, values.TwosComplement(b), s.scale)
	}
	return plain(dst, b)
}

func appendInteger(dst []byte, n int64, logical string) []byte {
	switch logical {
	case "timestamp-millis", "local-timestamp-millis":
		return values.AppendTimestamp(dst, n, time.Millisecond, logical != "timestamp-millis")
	case "timestamp-micros", "local-timestamp-micros":
		return values.AppendTimestamp(dst, n, time.Microsecond, logical != "timestamp-micros")
	case "timestamp-nanos", "local-timestamp-nanos":
		return values.AppendTimestamp(dst, n, time.Nanosecond, logical != "timestamp-nanos")
	case "date":
		return values.AppendDate(dst, n)
	case "time-millis":
		return values.AppendClock(dst, time.Duration(n)*time.Millisecond)
	case "time-micros":
		return values.AppendClock(dst, time.Duration(n)*time.Microsecond)
	}
	return strconv.AppendInt(dst, n, 10)
}
