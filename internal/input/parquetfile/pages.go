package parquetfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math/bits"

	"github.com/parquet-go/parquet-go/format"
)

// pages reads the pages of one column chunk.
type pages struct {
	file   *File
	column *node
	codec  format.CompressionCodec
	offset int64 // of the next page
	slots  int64 // in the pages not yet read

	dictionary       func(index uint64) []byte
	stored, expanded []byte // the buffers of the current page
}

// page is a data page. It is valid until the next one is read.
type page struct {
	slots            int64 // not yet read
	defined, repeats runs
	encoding         format.Encoding
	data             []byte  // the values
	value            decoder // of data; nil until the first value is wanted
}

var errPage = errors.New("a page holds less than it claims")

// next reads a page. One that is not a data page has no slots.
func (p *pages) next() (next page) {
	h, size := readPageHeader(p.file.r, p.offset)
	p.stored = readAt(p.stored, p.file.r, p.offset+size, int64(h.CompressedPageSize))
	p.offset += size + int64(h.CompressedPageSize)
	if h.CRC != 0 && uint32(h.CRC) != crc32.ChecksumIEEE(p.stored) {
		panic(fmt.Errorf("a page of column %q does not match its checksum", p.column.path))
	}
	switch h.Type {
	case format.DictionaryPage:
		p.dictionary = p.readDictionary(p.expand(p.stored, h.UncompressedPageSize), int(h.DictionaryPageHeader.V.NumValues))
		p.stored, p.expanded = nil, nil // the dictionary keeps them
	case format.DataPage:
		v1 := &h.DataPageHeader.V
		next = page{slots: int64(v1.NumValues), encoding: v1.Encoding, data: p.expand(p.stored, h.UncompressedPageSize)}
		next.repeats = p.cutLevels(&next.data, p.column.repeats, v1.RepetitionLevelEncoding)
		next.defined = p.cutLevels(&next.data, p.column.defined, v1.DefinitionLevelEncoding)
	case format.DataPageV2: // its levels are not compressed
		v2 := &h.DataPageHeaderV2.V
		middle, end := v2.RepetitionLevelsByteLength, v2.RepetitionLevelsByteLength+v2.DefinitionLevelsByteLength
		next = page{
			slots: int64(v2.NumValues), encoding: v2.Encoding, data: p.stored[end:],
			repeats: levels(p.stored[:middle:middle], p.column.repeats), defined: levels(p.stored[middle:end:end], p.column.defined),
		}
		if !v2.IsCompressed.Valid || v2.IsCompressed.V {
			next.data = p.expand(next.data, h.UncompressedPageSize-end)
		}
	}
	if next.slots < 0 {
		panic(errPage)
	}
	p.slots -= next.slots
	return next
}

func (p *pages) expand(stored []byte, size int32) []byte {
	if p.codec == format.Uncompressed {
		return stored
	}
	if int64(size) > p.file.maxPage {
		panic(unsupported(fmt.Sprintf("a page of column %q claims %d bytes, and the limit for a file of this size is %d; write it with smaller pages",
			p.column.path, size, p.file.maxPage)))
	}
	decompress := codecs[p.codec]
	if decompress == nil {
		panic(unsupported(fmt.Sprintf("column %q is compressed with %s, which is not read; write the file with zstd, snappy or gzip", p.column.path, p.codec)))
	}
	p.expanded = resize(p.expanded, int64(size))
	if size == 0 {
		return p.expanded
	}
	if n, err := decompress(p.expanded, stored); err != nil {
		panic(err)
	} else if n != len(p.expanded) {
		panic(errPage)
	}
	return p.expanded
}

func levels(data []byte, maxLevel int16) runs {
	if maxLevel == 0 {
		return runs{left: 1 << 62}
	}
	return runs{data: data, width: uint64(bits.Len16(uint16(maxLevel)))}
}

// cutLevels takes levels, which follow their length, from the front of a page of version 1.
func (p *pages) cutLevels(data *[]byte, maxLevel int16, encoding format.Encoding) runs {
	if maxLevel == 0 {
		return levels(nil, 0)
	} else if encoding != format.RLE {
		panic(p.unknownEncoding(encoding))
	}
	return levels(cutSized(data), maxLevel)
}

// cutSized takes bytes that follow their length from the front of data.
func cutSized(data *[]byte) []byte {
	return cut(data, uint64(binary.LittleEndian.Uint32(cut(data, 4))))
}

func cut(data *[]byte, n uint64) (front []byte) {
	if n > uint64(len(*data)) {
		panic(errPage)
	}
	front, *data = (*data)[:n:n], (*data)[n:]
	return front
}

func (p *pages) unknownEncoding(encoding format.Encoding) error {
	return unsupported(fmt.Sprintf("column %q has the encoding %s, which is not read; write the file with the default encodings", p.column.path, encoding))
}
