// Package arrowipc does what Arrow's library does too slowly or too trustingly with
// Arrow's IPC format: it writes and compresses record batches in memory that it reuses
// ([Writer]), reads them back within bounds ([Reader]), and checks the files of other
// programs before the library sees them ([Verify]). Schemas and arrays are left to the library.
//
// A file is [Magic], messages, and a footer that lists them. A message is metadata, as a
// FlatBuffer, and then a body with the buffers of all columns.
package arrowipc

import (
	"errors"

	flatbuffers "github.com/google/flatbuffers/go"
)

// Magic starts a file. Its letters also end one.
const Magic = "ARROW1\x00\x00"

// Slots of fields, from the format's Schema.fbs, Message.fbs and File.fbs.
const (
	footerVersion, footerSchema, footerDictionaries, footerBatches               = 0, 1, 2, 3
	messageVersion, messageType, messageHeader, messageBody, messageMetadata     = 0, 1, 2, 3, 4
	schemaFields, schemaMetadata                                                 = 1, 2
	fieldTypeID, fieldType                                                       = 2, 3
	decimalPrecision, decimalBits                                                = 0, 2
	fieldChildren, fieldMetadata                                                 = 5, 6
	dictionaryData                                                               = 1
	batchLength, batchNodes, batchBuffers, batchCompression, batchVariadicCounts = 0, 1, 2, 3, 4
	compressionCodec                                                             = 0
)

// Values of fields.
const (
	schemaMessage, dictionaryMessage, batchMessage = 1, 2, 3 // of messageType
	version5                                       = 4
	zstdCodec                                      = 1
)

const (
	blockSize  = 24 // a message in the footer: its offset, and the lengths of its metadata and its body
	pairSize   = 16 // a column's rows and nulls, or a buffer's offset and length
	prefixSize = 8  // before a message's metadata, or a compressed buffer
)

// flatTable is a table in a FlatBuffer. Its methods panic at what is out of bounds.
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

// block locates a message in a file.
type block struct{ offset, metadata, body int64 }

func (t flatTable) blocks(slot int) []block {
	start, n := t.vector(slot, blockSize)
	blocks := make([]block, n)
	for i := range n {
		at := start + i*blockSize
		blocks[i] = block{t.GetInt64(at), int64(t.GetInt32(at + 8)), t.GetInt64(at + 16)}
	}
	return blocks
}
