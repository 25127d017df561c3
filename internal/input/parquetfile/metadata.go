package parquetfile

import (
	"encoding/binary"
	"errors"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

type footer struct {
	format.FileMetaData

	// The library reads a logical type that it does not know as no type at all. These are
	// the same fields, read again to tell the two apart.
	annotated struct {
		Schema []struct {
			LogicalType *struct{} `thrift:"10,optional"`
		} `thrift:"2,required"`
	}
}

func (f *footer) hasLogicalType(field int) bool { return f.annotated.Schema[field].LogicalType != nil }

func readFooter(r *io.SectionReader) (*footer, error) {
	tail := readAt(nil, r, r.Size()-8, 8)
	if string(tail[4:]) != "PAR1" {
		return nil, errors.New("its footer is missing")
	}
	size := int64(binary.LittleEndian.Uint32(tail))
	data := readAt(nil, r, r.Size()-8-size, size)
	f := &footer{}
	if _, err := decodeThrift(data, &f.FileMetaData); err != nil {
		return nil, err
	}
	_, err := decodeThrift(data, &f.annotated)
	return f, err
}

// readPageHeader returns the header at offset, and its size, which is not stored.
func readPageHeader(r *io.SectionReader, offset int64) (*format.PageHeader, int64) {
	const usual, longest = 256, 16 << 20 // its statistics may hold long strings
	for size := int64(usual); ; size *= 16 {
		header := &format.PageHeader{}
		n, err := decodeThrift(readAt(nil, r, offset, min(size, r.Size()-offset)), header)
		if err == nil {
			return header, int64(n)
		} else if size >= min(longest, r.Size()-offset) {
			panic(err)
		}
	}
}

var errBounds = errors.New("a length reaches beyond the file")

// readAt reads n bytes, into buffer if that has room.
func readAt(buffer []byte, r *io.SectionReader, offset, n int64) []byte {
	if offset < 0 || n < 0 || n > r.Size()-offset {
		panic(errBounds)
	}
	buffer = resize(buffer, n)
	if read, err := r.ReadAt(buffer, offset); read < len(buffer) {
		panic(err)
	}
	return buffer
}

func resize(buffer []byte, n int64) []byte {
	if int64(cap(buffer)) < n {
		return make([]byte, n)
	}
	return buffer[:n]
}

func decodeThrift(data []byte, v any) (size int, err error) {
	r := &boundedThrift{thriftReader: new(thrift.CompactProtocol).NewReaderFromBytes(data).(thriftReader), size: len(data)}
	err = thrift.NewDecoder(r).Decode(v)
	return r.BytesRead(), err
}

// thriftReader has the method by which the library skips a field, which thrift.Reader leaves out.
type thriftReader interface {
	thrift.Reader
	Discard(n int) (int, error)
}

// boundedThrift panics at lists and nesting that would exhaust the memory or the stack.
type boundedThrift struct {
	thriftReader
	size int
	open int // structs that are announced and not yet ended
}

var errMetadata = errors.New("its metadata claims more than it holds")

func (b *boundedThrift) announce(structs int) {
	const maxOpen = 1 << 19 // more than the row groups and columns of any real file
	b.open += structs
	if b.open > min(maxOpen, b.size) {
		panic(errMetadata)
	}
}

func (b *boundedThrift) ReadField() (thrift.Field, error) {
	field, err := b.thriftReader.ReadField()
	switch field.Type {
	case thrift.STOP:
		b.open--
	case thrift.STRUCT:
		b.announce(1)
	case thrift.SET, thrift.MAP: // Parquet has neither
		panic(errMetadata)
	}
	return field, err
}

func (b *boundedThrift) ReadList() (thrift.List, error) {
	list, err := b.thriftReader.ReadList()
	switch {
	case list.Size == 0:
	case list.Type == thrift.STRUCT:
		b.announce(int(list.Size))
	case int(list.Size) > b.size, list.Type == thrift.LIST, list.Type == thrift.SET, list.Type == thrift.MAP:
		panic(errMetadata)
	}
	return list, err
}
