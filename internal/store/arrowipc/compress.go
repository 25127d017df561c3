package arrowipc

import (
	"encoding/binary"
	"errors"
	"fmt"
	"sync"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/klauspost/compress/zstd"
)

// maxCompressed is the plain size of the largest batch that is compressed. It lets a
// reader refuse a damaged length before making room for it.
const maxCompressed = 64 << 20

// compressor compresses the buffers of one batch at a time.
type compressor struct {
	quick, thorough *zstd.Encoder
	memory          []byte // empty it before each batch
}

// compress replaces the buffers of a column by ones in the compressor's memory.
//
// Most columns are numbers that never repeat, and shrink only because some bytes are commoner than others. But
// a time shares its upper bytes with the one before, and only the thorough encoder finds so short a repeat.
func (c *compressor) compress(buffers [][]byte, kind arrow.DataType) {
	if c.quick == nil {
		c.quick, c.thorough = newEncoder(zstd.SpeedFastest), newEncoder(zstd.SpeedDefault)
	}
	encoder := c.quick
	if kind.ID() == arrow.TIMESTAMP {
		encoder = c.thorough
	}
	for i, buffer := range buffers {
		if start := len(c.memory); len(buffer) > 0 {
			c.memory = encoder.EncodeAll(buffer, binary.LittleEndian.AppendUint64(c.memory, uint64(len(buffer))))
			buffers[i] = c.memory[start:]
		}
	}
}

// newEncoder leaves out a frame's checksum, since the run folder has one for each file.
func newEncoder(level zstd.EncoderLevel) *zstd.Encoder {
	e, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(level), zstd.WithAllLitEntropyCompression(true),
		zstd.WithEncoderCRC(false), zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(128<<10)) // only bad options fail
	return e
}

// decoder writes no more than its destination has room for, whatever a frame claims.
var decoder = sync.OnceValue(func() *zstd.Decoder {
	d, _ := zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderMaxMemory(maxCompressed), zstd.WithDecoderConcurrency(0)) // only bad options fail
	return d
})

// decompress replaces the batch's buffers by plain ones.
func (b *batch) decompress() error {
	room := uint64(maxCompressed)
	for i, buffer := range b.buffers {
		if len(buffer) == 0 {
			continue
		} else if len(buffer) < prefixSize {
			return errors.New("a compressed column is cut short")
		}
		size := binary.LittleEndian.Uint64(buffer)
		if size > room {
			return fmt.Errorf("a compressed column claims %d bytes, which is over the limit of %d MiB for its batch", size, maxCompressed>>20)
		}
		room -= size
		plain, err := decoder().DecodeAll(buffer[prefixSize:], make([]byte, 0, size))
		if err != nil {
			return fmt.Errorf("a column cannot be decompressed: %w", err)
		} else if uint64(len(plain)) != size {
			return fmt.Errorf("a compressed column claims %d bytes, and has %d", size, len(plain))
		}
		b.buffers[i] = plain
	}
	b.compressed = false
	return nil
}
