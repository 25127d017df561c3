package parquetfile

import (
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/format"
)

// leaf reads one chunk of a leaf column. Parquet stores nested data as a
// series of slots. Each slot has a definition level, which says how many of the
// optional fields above the leaf are present, and a repetition level, which says at
// which depth a list continues. Only a fully defined slot has a value.
type leaf struct {
	pages  pages
	page   page
	render func(dst, value []byte) []byte

	defined, repeats int16 // of the next slot, if peeked
	peeked           bool
}

func (f *File) openLeaf(column *node, chunk *format.ColumnChunk) *leaf {
	if len(chunk.EncryptedColumnMetadata) > 0 || chunk.CryptoMetadata.Value != nil {
		panic(unsupported(fmt.Sprintf("column %q is encrypted; write the file without encryption", column.path)))
	}
	if chunk.FilePath != "" {
		panic(unsupported("the file only describes other Parquet files; name those, or their folder"))
	}
	m := &chunk.MetaData
	start := m.DataPageOffset
	if m.DictionaryPageOffset > 0 && (m.DictionaryPageOffset < start || start == 0) {
		start = m.DictionaryPageOffset
	}
	return &leaf{pages: pages{file: f, column: column, codec: m.Codec, offset: start, slots: m.NumValues}, render: renderer(column.SchemaElement)}
}

// levels returns the levels of the next slot without consuming it. After the last slot they are -1.
func (l *leaf) levels() (defined, repeats int16) {
	if l.peeked {
		return l.defined, l.repeats
	}
	for l.page.slots == 0 {
		if l.pages.slots <= 0 {
			return -1, -1
		}
		l.page = l.pages.next()
	}
	l.page.slots--
	l.defined, l.repeats, l.peeked = int16(l.page.defined.next()), int16(l.page.repeats.next()), true
	if l.defined > l.pages.column.defined {
		panic(errPage)
	}
	return l.defined, l.repeats
}

func (l *leaf) skip() {
	if defined, _ := l.levels(); defined < 0 {
		panic(errors.New("a column has fewer values than rows"))
	}
	l.peeked = false
}

func (l *leaf) take(dst []byte) []byte {
	l.skip()
	if l.page.value == nil { // a page of nulls need not hold even the start of its encoding
		l.page.value = l.pages.decoder(l.page.encoding, l.page.data)
	}
	return l.render(dst, l.page.value())
}
