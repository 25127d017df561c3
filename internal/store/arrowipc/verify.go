package table

import (
	"encoding/binary"
	"errors"
	"io"

	flatbuffers "github.com/google/flatbuffers/go"

	"example.com/dyad/internal/input/jsonscan"
)

// The Arrow library sizes some slices by counts that it has not checked, and
// follows nested fields to any depth. Neither running out of memory nor out of
// stack can be recovered from, so those counts are checked here first. What is
// out of bounds panics, as it would in the library.

const arrowMagic = "ARROW1\x00\x00"

// Slots of fields, from the format's Schema.fbs, Message.fbs and File.fbs.
const (
	footerSchema, footerDictionaries, footerBatches          = 1, 2, 3
	messageType, messageHeader, messageBody, messageMetadata = 1, 2, 3, 4
	schemaFields, schemaMetadata                             = 1, 2
	fieldTypeID, fieldType                                   = 2, 3
	decimalPrecision, decimalBits                            = 0, 2
	fieldChildren, fieldMetadata                             = 5, 6
	dictionaryData                                           = 1
	batchLength, batchBuffers, batchVariadicCounts           = 0, 2, 4
)

// Values of messageType.
const schemaMessage, dictionaryMessage, batchMessage = 1, 2, 3

var errBounds = errors.New("a length reaches beyond the file")

// verifyIPC checks every message's metadata, counts the rows, and makes the patch for the schema.
func verifyIPC(r *io.SectionReader, found *schemaPatch) (rows int64, isFile bool, err error) {
	if string(readAt(r, 0, 6)) != arrowMagic[:6] {
		for offset := int64(0); offset < r.Size(); {
			n, size := verifyMessage(r, offset, found)
			if size == 0 {
				break
			}
			rows += n
			offset += size
		}
		return rows, false, nil
	}
	tail := readAt(r, r.Size()-10, 10)
	if string(tail[4:]) != arrowMagic[:6] {
		return 0, true, errors.New("its footer is missing")
	}
	size := int64(binary.LittleEndian.Uint32(tail))
	footer := rootOf(readAt(r, r.Size()-10-size, size))
	verifySchema(footer.child(footerSchema))
	found.make(footer.child(footerSchema), r.Size()-10-size)
	for _, slot := range []int{footerDictionaries, footerBatches} {
		const blockSize = 24
		start, n := footer.vector(slot, blockSize)
		for i := range n {
			block := start + i*blockSize
			offset := footer.GetInt64(block)
			metadata := int64(footer.GetInt32(block + 8))
			body := footer.GetInt64(block + 16)
			if metadata < 0 || metadata > r.Size() || body < 0 || body > r.Size() {
				return 0, true, errBounds
			}
			n, _ := verifyMessage(r, offset, found)
			rows += n
		}
	}
	return rows, true, nil
}

// verifyMessage returns a size of 0 at the marker that ends a stream.
func verifyMessage(r *io.SectionReader, offset int64, found *schemaPatch) (rows, size int64) {
	prefix := int64(4)
	length := binary.LittleEndian.Uint32(readAt(r, offset, 4))
	if length == 0xffffffff {
		prefix = 8
		length = binary.LittleEndian.Uint32(readAt(r, offset+4, 4))
	}
	if length == 0 {
		return 0, 0
	}
	message := rootOf(readAt(r, offset+prefix, int64(length)))
	message.vector(messageMetadata, 4)
	switch header := message.child(messageHeader); message.GetByteSlot(vtableOffset(messageType), 0) {
	case schemaMessage:
		verifySchema(header)
		found.make(header, offset+prefix)
	case dictionaryMessage:
		verifyBatch(header.child(dictionaryData))
	case batchMessage:
		rows = verifyBatch(header)
	}
	size = prefix + int64(length)
	body := message.GetInt64Slot(vtableOffset(messageBody), 0)
	if body < 0 || body > r.Size()-offset-size {
		panic(errBounds)
	}
	return rows, size + body
}

func verifyBatch(batch flatTable) (rows int64) {
	_, buffers := batch.vector(batchBuffers, 16)
	start, n := batch.vector(batchVariadicCounts, 8)
	for i := range n {
		if batch.GetUint64(start+8*i) > uint64(buffers) {
			panic(errBounds)
		}
	}
	return batch.GetInt64Slot(vtableOffset(batchLength), 0)
}

func verifySchema(schema flatTable) {
	budget := len(schema.Bytes) // fields that share children could otherwise multiply without end
	var verify func(parent flatTable, children, metadata, depth int)
	verify = func(parent flatTable, children, metadata, depth int) {
		budget--
		if budget < 0 || depth > jsonscan.MaxDepth {
			panic(errors.New("its fields nest too deeply"))
		}
		parent.vector(metadata, 4)
		start, n := parent.vector(children, 4)
		for i := range n {
			verify(parent.at(start+4*i), fieldChildren, fieldMetadata, depth+1)
		}
	}
	verify(schema, schemaFields, schemaMetadata, 0)
}

func readAt(r *io.SectionReader, offset, n int64) []byte {
	if offset < 0 || n > r.Size()-offset {
		panic(errBounds)
	}
	b := make([]byte, n)
	if _, err := io.ReadFull(io.NewSectionReader(r, offset, n), b); err != nil {
		panic(err)
	}
	return b
}

type flatTable struct{ flatbuffers.Table }

func rootOf(b []byte) flatTable { return flatTable{flatbuffers.Table{Bytes: b}}.at(0) }

func vtableOffset(slot int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*slot) }

// at follows the reference that is stored at offset.
func (t flatTable) at(offset flatbuffers.UOffsetT) flatTable {
	return flatTable{flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(offset)}}
}

func (t flatTable) child(slot int) flatTable {
	offset := t.Offset(vtableOffset(slot))
	if offset == 0 {
		panic(errors.New("a part of its metadata is missing"))
	}
	return t.at(t.Pos + flatbuffers.UOffsetT(offset))
}

// vector returns where a vector's items start, having checked that all n are there.
func (t flatTable) vector(slot int, itemSize int64) (start, n flatbuffers.UOffsetT) {
	offset := flatbuffers.UOffsetT(t.Offset(vtableOffset(slot)))
	if offset == 0 {
		return 0, 0
	}
	start, n = t.Vector(offset), flatbuffers.UOffsetT(t.VectorLen(offset))
	if int64(start)+int64(n)*itemSize > int64(len(t.Bytes)) {
		panic(errBounds)
	}
	return start, n
}
