package runfolder

import (
	"errors"
	"os"
	"sync"
	"syscall"
)

// directWriter writes a large file past the system's page cache. Every file is synced anyway, and seldom
// read soon, so the cache would only cost a copy and fresh memory: a quarter or more of the time of writing a run.
// Such writes must be of whole blocks, so it holds back the rest until flush.
type directWriter struct {
	file    *os.File
	pending []byte

	tried, direct bool // to bypass the cache, and with success
}

const (
	blockBytes = 4 << 10
	// leastDirect is the smallest write that is worth waiting for the disk.
	leastDirect = 128 << 10
)

// blocks are large enough for Go to start them at a page, as direct writes need.
var blocks = sync.Pool{New: func() any { return new([256 * blockBytes]byte) }}

func (w *directWriter) write(data []byte) error {
	for len(w.pending)+len(data) >= leastDirect {
		if !w.tried {
			w.tried, w.direct = true, setDirect(w.file, true) == nil
		}
		buffer := blocks.Get().(*[256 * blockBytes]byte)
		size := min(len(buffer), len(w.pending)+len(data)) / blockBytes * blockBytes
		taken := copy(buffer[copy(buffer[:], w.pending):size], data)
		w.pending, data = w.pending[:0], data[taken:]
		err := w.writeBlocks(buffer[:size])
		blocks.Put(buffer)
		if err != nil {
			return err
		}
	}
	w.pending = append(w.pending, data...)
	return nil
}

func (w *directWriter) writeBlocks(data []byte) error {
	n, err := w.file.Write(data)
	if w.direct && errors.Is(err, syscall.EINVAL) { // the disk has larger blocks
		return w.writeCached(data[n:])
	}
	return err
}

// writeCached goes back to the page cache for good.
func (w *directWriter) writeCached(data []byte) error {
	if w.direct {
		w.direct = false
		if err := setDirect(w.file, false); err != nil {
			return err
		}
	}
	_, err := w.file.Write(data)
	return err
}

// flush ends the writing.
func (w *directWriter) flush() error {
	rest := w.pending
	w.pending = nil
	return w.writeCached(rest)
}
