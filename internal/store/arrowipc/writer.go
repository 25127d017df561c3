package arrowipc

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"sync"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	flatbuffers "github.com/google/flatbuffers/go"
)

// Writer writes a file, with one write for each record batch. After an error, every call returns it.
type Writer struct {
	out      io.Writer
	schema   []byte // the metadata of the first message
	compress bool

	size, saved int64
	blocks      []block
	closed      bool
	err         error
}

// scratch is the memory for writing one batch. Writers share it, since most are idle.
type scratch struct {
	compressor
	builder *flatbuffers.Builder
	message []byte
}

var scratches = sync.Pool{New: func() any { return &scratch{builder: flatbuffers.NewBuilder(4 << 10)} }}

// NewWriter returns a writer of records that have one schema. Their columns must be numbers, times,
// booleans, strings or lists of those, and no slices of longer columns.
func NewWriter(out io.Writer, schema *arrow.Schema, compress bool) *Writer {
	return &Writer{out: out, schema: schemaMetadataOf(schema), compress: compress}
}

// schemaMetadataOf takes a schema's message from an empty stream that the library has written.
func schemaMetadataOf(schema *arrow.Schema) []byte {
	var stream bytes.Buffer
	_ = ipc.NewWriter(&stream, ipc.WithSchema(schema)).Close() // a buffer does not fail
	return stream.Bytes()[prefixSize:][:binary.LittleEndian.Uint32(stream.Bytes()[4:])]
}

// Saved returns how many bytes compression has saved so far.
func (w *Writer) Saved() int64 { return w.saved }

// Write adds a record, and keeps no reference to it.
func (w *Writer) Write(record arrow.Record) error {
	s := scratches.Get().(*scratch)
	defer scratches.Put(s)
	b := batch{rows: record.NumRows()}
	starts := []int{0} // of each column's buffers
	for _, column := range record.Columns() {
		b.add(column.Data())
		starts = append(starts, len(b.buffers))
	}
	if plain := b.size(); w.compress && plain <= maxCompressed {
		s.memory, b.compressed = s.memory[:0], true
		for i, column := range record.Columns() {
			s.compress(b.buffers[starts[i]:starts[i+1]], column.DataType())
		}
		w.saved += plain - b.size()
	}
	s.message = w.appendStart(s.message[:0])
	start := int64(len(s.message))
	s.message = b.appendMessage(s.message, s.builder)
	w.blocks = append(w.blocks, block{w.size + start, int64(len(s.message)) - start - b.size(), b.size()})
	return w.write(s.message)
}

func (b *batch) add(column arrow.ArrayData) {
	b.nodes = append(b.nodes, pair{int64(column.Len()), int64(column.NullN())})
	for i, buffer := range column.Buffers() {
		if buffer == nil || i == 0 && column.NullN() == 0 { // the first is the bitmap of nulls
			b.buffers = append(b.buffers, nil)
		} else {
			b.buffers = append(b.buffers, buffer.Bytes())
		}
	}
	for _, child := range column.Children() {
		b.add(child)
	}
}

// appendStart appends what comes before the first batch, unless that has been written.
func (w *Writer) appendStart(dst []byte) []byte {
	if w.size > 0 {
		return dst
	}
	return appendMetadata(append(dst, Magic...), w.schema)
}

func (w *Writer) write(data []byte) error {
	if w.err == nil {
		_, w.err = w.out.Write(data)
		w.size += int64(len(data))
	}
	return w.err
}

// Close writes the end of the file, unless that is done.
func (w *Writer) Close() error {
	if w.closed {
		return w.err
	}
	w.closed = true
	footer := w.footer()
	end := append(appendMetadata(w.appendStart(nil), nil), footer...)
	return w.write(append(binary.LittleEndian.AppendUint32(end, uint32(len(footer))), Magic[:6]...))
}

func (w *Writer) footer() []byte {
	fb := flatbuffers.NewBuilder(len(w.schema) + blockSize*len(w.blocks) + 128)
	// References in a FlatBuffer are relative, so the footer can hold the schema's whole
	// message, and point into it. A builder counts offsets from the end.
	fb.Prep(8, len(w.schema))
	for _, b := range slices.Backward(w.schema) {
		fb.PlaceByte(b)
	}
	schema := fb.Offset() - rootOf(w.schema).child(messageHeader).Pos

	fb.StartVector(blockSize, 0, 8)
	dictionaries := fb.EndVector(0)
	fb.StartVector(blockSize, len(w.blocks), 8)
	for _, b := range slices.Backward(w.blocks) {
		fb.PrependInt64(b.body)
		fb.Pad(4)
		fb.PrependInt32(int32(b.metadata))
		fb.PrependInt64(b.offset)
	}
	batches := fb.EndVector(len(w.blocks))

	fb.StartObject(footerBatches + 1)
	fb.PrependUOffsetTSlot(footerBatches, batches, 0)
	fb.PrependUOffsetTSlot(footerDictionaries, dictionaries, 0)
	fb.PrependUOffsetTSlot(footerSchema, schema, 0)
	fb.PrependInt16Slot(footerVersion, version5, 0)
	fb.Finish(fb.EndObject())
	return fb.FinishedBytes()
}
