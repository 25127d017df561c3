package arrowipc

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	flatbuffers "github.com/google/flatbuffers/go"
)

// Reader reads a file that a [Writer] or the library wrote, and that may be damaged. No length
// in the file makes it allocate more than the file's size, or 64 MiB in a compressed batch.
type Reader struct {
	data    []byte
	library *ipc.FileReader
	blocks  []block
}

// NewReader checks a file's metadata.
func NewReader(data []byte) (_ *Reader, err error) {
	defer recoverInto(&err)
	file := io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
	if !bytes.HasPrefix(data, []byte(Magic)) {
		return nil, errors.New("it does not begin as an Arrow file does")
	}
	if _, _, _, err := Verify(file); err != nil {
		return nil, err
	}
	footer, _, _ := readFooter(file) // as Verify has done
	r := &Reader{data: slices.Clip(data), blocks: footer.blocks(footerBatches)}
	r.library, err = ipc.NewFileReader(file)
	return r, err
}

// recoverInto makes an error of a panic, which is how both this package and the library meet a length that is out of bounds.
func recoverInto(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%v", cause)
	}
}

// Schema returns the file's columns.
func (r *Reader) Schema() *arrow.Schema { return r.library.Schema() }

// Records returns the number of record batches.
func (r *Reader) Records() int { return len(r.blocks) }

// Record returns a record batch.
func (r *Reader) Record(i int) (_ arrow.Record, err error) {
	defer recoverInto(&err)
	at := r.blocks[i]
	message := r.data[at.offset:]
	b, codec := parseBatch(message[:at.metadata], message[at.metadata:][:at.body])
	compressed := b.compressed
	if compressed && codec != zstdCodec {
		return nil, errors.New("it is compressed, but not with Zstandard")
	} else if compressed {
		if err := b.decompress(); err != nil {
			return nil, err
		}
	}
	if b.rows < 0 || b.rows > b.size() {
		return nil, fmt.Errorf("it claims %d rows", b.rows)
	}
	if !compressed {
		return r.library.RecordAt(i)
	}
	// The library is given the plain batch, as a stream of its own.
	plain := b.appendMessage(appendMetadata(nil, schemaMetadataOf(r.Schema())), flatbuffers.NewBuilder(4<<10))
	stream, err := ipc.NewReader(bytes.NewReader(plain))
	if err != nil {
		return nil, err
	}
	if !stream.Next() {
		return nil, cmp.Or(stream.Err(), io.ErrUnexpectedEOF)
	}
	return stream.Record(), nil
}
