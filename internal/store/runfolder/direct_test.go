package runfolder

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
)

func TestADirectWriterStoresEveryByte(t *testing.T) {
	content := make([]byte, 4<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content) // it never fails
	for name, c := range map[string]struct {
		before int // bytes already in the file, which put every later write off the disk's blocks
		writes []int
	}{
		"small":     {0, []int{1, 0, 5000}},
		"blocks":    {0, []int{leastDirect, leastDirect}},
		"odd sizes": {0, []int{leastDirect - 1, 1, 7, 600_001, 3, 2_500_000, 99}},
		"refused":   {1, []int{600_001, 600_001}},
	} {
		file, err := os.Create(filepath.Join(t.TempDir(), "file"))
		must(t, err)
		size, err := file.Write(content[:c.before])
		must(t, err)
		w := directWriter{file: file}
		for _, n := range c.writes {
			must(t, w.write(content[size:size+n]))
			size += n
		}
		must(t, w.flush())
		must(t, file.Close())
		if got, err := os.ReadFile(file.Name()); err != nil || !bytes.Equal(got, content[:size]) {
			t.Errorf("%s: the file has %d bytes for %d, or other ones: %v", name, len(got), size, err)
		}
	}
}
