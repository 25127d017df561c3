package parquetfile

import (
	"bytes"
	"testing"

	"github.com/parquet-go/parquet-go/format"
)

// An LZ4 block of n literal bytes, for n below 15, is the byte n<<4 and those bytes.
var lz4Pages = map[string]string{
	"bare":                  "\x50hello",
	"one frame, as Spark":   "\x00\x00\x00\x05\x00\x00\x00\x06\x50hello",
	"two frames":            "\x00\x00\x00\x02\x00\x00\x00\x03\x20he\x00\x00\x00\x03\x00\x00\x00\x04\x30llo",
	"two blocks in a frame": "\x00\x00\x00\x05\x00\x00\x00\x03\x20he\x00\x00\x00\x04\x30llo",
}

func TestLZ4WithAndWithoutHadoopsFrames(t *testing.T) {
	for name, page := range lz4Pages {
		got := make([]byte, 5)
		if n, err := codecs[format.Lz4](got, []byte(page)); n != 5 || err != nil || string(got) != "hello" {
			t.Errorf("%s: %d bytes %q, %v", name, n, got, err)
		}
	}
}

func FuzzNoCodecWritesBeyondThePage(f *testing.F) {
	for _, page := range lz4Pages {
		f.Add([]byte(page), uint8(5))
	}
	f.Fuzz(func(t *testing.T, stored []byte, size uint8) {
		for codec, decompress := range codecs {
			buffer := make([]byte, 512)
			_, _ = decompress(buffer[:size:size], stored) // an error is as good as a page
			if !bytes.Equal(buffer[size:], make([]byte, 512-int(size))) {
				t.Fatalf("%s wrote beyond %d bytes", codec, size)
			}
		}
	})
}
