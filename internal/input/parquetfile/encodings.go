package parquetfile

import (
	"encoding/binary"

	"github.com/parquet-go/parquet-go/format"
)

// A decoder returns the next value of a page, valid until the next call. Numbers are
// little-endian, and a boolean is one byte.
type decoder func() []byte

// valueSize returns the size in bytes of each of a column's values, or 0 if that varies.
func (n *node) valueSize() uint64 {
	switch n.Type.V {
	case format.Int32, format.Float:
		return 4
	case format.Int64, format.Double:
		return 8
	case format.Int96:
		return 12
	case format.FixedLenByteArray:
		return uint64(n.TypeLength.V)
	}
	return 0
}

func (p *pages) decoder(encoding format.Encoding, data []byte) decoder {
	size := p.column.valueSize()
	var value []byte
	switch encoding {
	case format.Plain:
		return plain(data, p.column)
	case format.PlainDictionary, format.RLEDictionary: //nolint:staticcheck // Spark still writes the first
		width := uint64(cut(&data, 1)[0])
		if p.dictionary == nil || width > 32 {
			panic(errPage)
		}
		indexes := runs{data: data, width: width}
		return func() []byte { return p.dictionary(indexes.next()) }
	case format.RLE: // of booleans
		flags := runs{data: cutSized(&data), width: 1}
		return func() []byte { value = append(value[:0], byte(flags.next())); return value }
	case format.DeltaBinaryPacked:
		numbers := newDeltas(data)
		return func() []byte {
			value = binary.LittleEndian.AppendUint64(value[:0], numbers.next())
			return value[:size]
		}
	case format.DeltaLengthByteArray:
		return deltaLengths(data)
	case format.DeltaByteArray: // each value starts with some bytes of the one before
		prefixes := newDeltas(data)
		suffix := deltaLengths(prefixes.rest())
		return func() []byte {
			shared := int(uint32(prefixes.next()))
			if shared > len(value) {
				panic(errPage)
			}
			value = append(value[:shared], suffix()...)
			return value
		}
	case format.ByteStreamSplit: // the first bytes of all values, then their second bytes, and so on
		count, next := uint64(len(data))/size, uint64(0)
		return func() []byte {
			if next == count {
				panic(errPage)
			}
			value = value[:0]
			for i := range size {
				value = append(value, data[i*count+next])
			}
			next++
			return value
		}
	}
	panic(p.unknownEncoding(encoding))
}

func plain(data []byte, column *node) decoder {
	switch column.Type.V {
	case format.Boolean:
		flags, value := packed{data: data}, []byte{0}
		return func() []byte { value[0] = byte(flags.next(1)); return value }
	case format.ByteArray:
		return func() []byte { return cutSized(&data) }
	}
	size := column.valueSize()
	return func() []byte { return cut(&data, size) }
}

func deltaLengths(data []byte) decoder {
	lengths := newDeltas(data)
	data = lengths.rest()
	return func() []byte { return cut(&data, uint64(uint32(lengths.next()))) }
}

// readDictionary returns the lookup of n values in the plain encoding.
func (p *pages) readDictionary(data []byte, n int) func(index uint64) []byte {
	switch p.column.Type.V {
	case format.Boolean:
		return func(i uint64) []byte { return []byte{data[i/8] >> (i % 8) & 1} }
	case format.ByteArray:
		starts := make([]uint32, 0, min(n, len(data)/4)+1)
		rest := data
		for range n {
			starts = append(starts, uint32(len(data)-len(rest)))
			cutSized(&rest)
		}
		starts = append(starts, uint32(len(data)-len(rest)))
		return func(i uint64) []byte { return data[starts[i]+4 : starts[i+1]] }
	}
	size := p.column.valueSize()
	return func(i uint64) []byte { return data[i*size : len(data) : len(data)][:size] }
}
