package arrowipc

import (
	"encoding/binary"
	"slices"

	flatbuffers "github.com/google/flatbuffers/go"
)

// batch is the content of a record batch's message.
type batch struct {
	rows       int64
	nodes      []pair   // the rows and the nulls of each column, depth first
	buffers    [][]byte // of all columns, in the same order
	compressed bool     // each buffer that is not empty is its plain length, and a Zstandard frame
}

type pair [2]int64

// size returns the length of the message's body.
func (b *batch) size() (n int64) {
	for _, buffer := range b.buffers {
		n += padded(len(buffer))
	}
	return n
}

// padded rounds up to the 8 bytes to which everything in a file is aligned.
func padded(n int) int64 { return int64(n+7) &^ 7 }

func appendPadded(dst, data []byte) []byte {
	var zeros [8]byte
	return append(append(dst, data...), zeros[:-len(data)&7]...)
}

// appendMessage appends the batch's metadata, which it builds in fb, and then its body.
func (b *batch) appendMessage(dst []byte, fb *flatbuffers.Builder) []byte {
	fb.Reset()
	fb.StartVector(pairSize, len(b.nodes), 8)
	for _, node := range slices.Backward(b.nodes) {
		prependPair(fb, node)
	}
	nodes := fb.EndVector(len(b.nodes))

	size := b.size()
	fb.StartVector(pairSize, len(b.buffers), 8)
	offset := size
	for _, buffer := range slices.Backward(b.buffers) {
		offset -= padded(len(buffer))
		prependPair(fb, pair{offset, int64(len(buffer))})
	}
	buffers := fb.EndVector(len(b.buffers))

	var compression flatbuffers.UOffsetT // which leaves the slot out
	if b.compressed {
		fb.StartObject(compressionCodec + 1)
		fb.PrependInt8Slot(compressionCodec, zstdCodec, 0)
		compression = fb.EndObject()
	}
	fb.StartObject(batchCompression + 1)
	fb.PrependInt64Slot(batchLength, b.rows, 0)
	fb.PrependUOffsetTSlot(batchNodes, nodes, 0)
	fb.PrependUOffsetTSlot(batchBuffers, buffers, 0)
	fb.PrependUOffsetTSlot(batchCompression, compression, 0)
	header := fb.EndObject()

	fb.StartObject(messageBody + 1)
	fb.PrependInt64Slot(messageBody, size, 0)
	fb.PrependUOffsetTSlot(messageHeader, header, 0)
	fb.PrependInt16Slot(messageVersion, version5, 0)
	fb.PrependByteSlot(messageType, batchMessage, 0)
	fb.Finish(fb.EndObject())

	dst = slices.Grow(appendMetadata(dst, fb.FinishedBytes()), int(size))
	for _, buffer := range b.buffers {
		dst = appendPadded(dst, buffer)
	}
	return dst
}

func prependPair(fb *flatbuffers.Builder, p pair) {
	fb.PrependInt64(p[1])
	fb.PrependInt64(p[0])
}

// appendMetadata begins a message. With no metadata, it marks the end of the messages.
func appendMetadata(dst, metadata []byte) []byte {
	dst = binary.LittleEndian.AppendUint32(append(dst, 0xff, 0xff, 0xff, 0xff), uint32(padded(len(metadata))))
	return appendPadded(dst, metadata)
}

// parseBatch returns the batch of a message that is known to lie within the file, and
// shares its memory. It panics at what is out of bounds.
func parseBatch(metadata, body []byte) (b batch, codec int8) {
	header := rootOf(metadata[prefixSize:]).child(messageHeader)
	b.rows, b.nodes = header.GetInt64Slot(vtableOffset(batchLength), 0), header.pairs(batchNodes)
	end := int64(0)
	for _, buffer := range header.pairs(batchBuffers) {
		offset, length := buffer[0], buffer[1]
		if offset < end || length < 0 || length > int64(len(body))-offset {
			panic(errBounds)
		}
		end = offset + length
		b.buffers = append(b.buffers, body[offset:end])
	}
	if b.compressed = header.Offset(vtableOffset(batchCompression)) != 0; b.compressed {
		compression := header.child(batchCompression)
		codec = compression.GetInt8Slot(vtableOffset(compressionCodec), 0)
	}
	return b, codec
}

func (t flatTable) pairs(slot int) []pair {
	start, n := t.vector(slot, pairSize)
	pairs := make([]pair, n)
	for i := range n {
		pairs[i] = pair{t.GetInt64(start + i*pairSize), t.GetInt64(start + i*pairSize + 8)}
	}
	return pairs
}
