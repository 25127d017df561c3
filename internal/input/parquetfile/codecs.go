package parquetfile

import (
	"bytes"
	"encoding/binary"
	"io"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// codecs decompress src into dst, and never beyond it.
var codecs = map[format.CompressionCodec]func(dst, src []byte) (int, error){
	format.Snappy: func(dst, src []byte) (int, error) {
		if n, err := snappy.DecodedLen(src); err != nil || n != len(dst) {
			return n, err
		}
		out, err := snappy.Decode(dst, src)
		return len(out), err
	},
	format.Gzip: func(dst, src []byte) (int, error) {
		r, err := gzip.NewReader(bytes.NewReader(src))
		if err != nil {
			return 0, err
		}
		return readWhole(dst, r)
	},
	format.Brotli: func(dst, src []byte) (int, error) { return readWhole(dst, brotli.NewReader(bytes.NewReader(src))) },
	format.Zstd: func(dst, src []byte) (int, error) {
		d, err := zstdDecoder()
		if err != nil {
			return 0, err
		}
		out, err := d.DecodeAll(src, dst[:0:len(dst)])
		return copy(dst, out), err
	},
	format.Lz4Raw: func(dst, src []byte) (int, error) { return lz4.UncompressBlock(src, dst) },
	format.Lz4: func(dst, src []byte) (int, error) {
		if hadoopLZ4(dst, src) {
			return len(dst), nil
		}
		return lz4.UncompressBlock(src, dst) // as fastparquet and early Arrow write it
	},
}

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) { return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true)) })

// readWhole fills dst, and reads on to the end, where a checksum is verified.
func readWhole(dst []byte, r io.Reader) (int, error) {
	n, err := io.ReadFull(r, dst)
	if err != nil {
		return n, err
	}
	more, err := io.Copy(io.Discard, io.LimitReader(r, 1))
	return n + int(more), err
}

// hadoopLZ4 reports whether src fills dst as Hadoop frames LZ4: a frame is its decompressed
// length and some blocks, each of which follows its own length.
func hadoopLZ4(dst, src []byte) bool {
	for frameLeft := 0; len(src) >= 4; {
		length := int(binary.BigEndian.Uint32(src))
		src = src[4:]
		if frameLeft <= 0 {
			frameLeft = length
			continue
		}
		if length > len(src) {
			return false
		}
		n, err := lz4.UncompressBlock(src[:length], dst)
		if err != nil {
			return false
		}
		src, dst, frameLeft = src[length:], dst[n:], frameLeft-n
	}
	return len(src) == 0 && len(dst) == 0
}
