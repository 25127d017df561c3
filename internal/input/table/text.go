package table

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"example.com/dyad/internal/input/values"
	"example.com/dyad/schemas"
)

// windowSize is larger than MaxRecord, so a window always has room for a whole record.
const windowSize = MaxRecord + 64<<10

var windows = sync.Pool{New: func() any { return new([windowSize]byte) }}

// textWindow is a buffer that slides over UTF-8 text whose lines end in LF. Between
// records, unread starts at the next one.
type textWindow struct {
	r      io.Reader
	window *[windowSize]byte
	unread []byte // in window
	line   int64  // of the first unread byte
	ended  bool   // nothing follows unread

	strict   bool         // the encoding was stated, so invalid bytes are not repaired
	repaired atomic.Int64 // invalid bytes so far; blocks add to it from any goroutine
}

func (t *Table) openText(content *bufio.Reader, o Options) error {
	decoded, err := decode(content, o.Encoding)
	if err != nil {
		return err
	}
	x := &textWindow{r: &lineFeeds{r: decoded}, window: windows.Get().(*[windowSize]byte), line: 1, strict: o.Encoding != ""}
	t.text = x
	for !x.ended && len(values.Trim(x.unread)) == 0 {
		x.skip(len(x.unread))
		if err := x.fill(); err != nil {
			return err
		}
	}
	if len(values.Trim(x.unread)) == 0 {
		return ErrEmpty
	}
	if o.Format != "csv" && o.Format != "tsv" {
		if isFrame, err := t.openFrame(o); isFrame || err != nil || t.openJSON(o.Format) {
			return err
		}
	}
	return t.openCSV(o)
}

// fill makes the unread text as long as the window allows.
func (x *textWindow) fill() error {
	n := copy(x.window[:], x.unread)
	for n < windowSize && !x.ended {
		more, err := x.r.Read(x.window[n:])
		n += more
		x.ended = errors.Is(err, io.EOF)
		if err != nil && !x.ended {
			return err
		}
	}
	x.unread = x.window[:n]
	return nil
}

func (x *textWindow) skip(n int) {
	x.line += int64(bytes.Count(x.unread[:n], []byte("\n")))
	x.unread = x.unread[n:]
}

// toUTF8 repairs bytes that are not UTF-8, unless the encoding was stated. It is
// safe on any goroutine.
func (x *textWindow) toUTF8(text []byte) []byte {
	if x.strict {
		return text
	}
	text, n := repair(text)
	if n > 0 {
		x.repaired.Add(n)
	}
	return text
}

// block cuts the next block from the text. completeLength says how many bytes of
// some lines are complete records, and rows splits those records when the block is
// called. The block takes over the window's buffer, so it needs no copy and may run
// on any goroutine.
func (x *textWindow) block(completeLength func(lines []byte) int, rows func(text []byte, line int64, visit func(*Row))) (Block, error) {
	if err := x.fill(); err != nil {
		return nil, err
	}
	n := len(x.unread)
	if n == 0 {
		return nil, io.EOF
	}
	if !x.ended {
		n = bytes.LastIndexByte(x.unread, '\n') + 1
		if n == 0 {
			return x.skipLongLine()
		}
		n = completeLength(x.unread[:n])
	}
	window, records, line := x.window, x.unread[:n], x.line
	x.skip(n)
	x.window = windows.Get().(*[windowSize]byte)
	x.unread = x.window[:copy(x.window[:], x.unread)]
	return func(visit func(*Row)) {
		rows(x.toUTF8(records), line, visit)
		windows.Put(window)
	}, nil
}

// skipLongLine skips a line that is longer than the window, and returns it as one
// row with ErrTooLarge.
func (x *textWindow) skipLongLine() (Block, error) {
	row := &Row{Line: x.line, Raw: bytes.Clone(x.unread[:schemas.MaxRejectBytes]), Err: ErrTooLarge}
	for {
		n := lineLength(x.unread)
		x.skip(n)
		if x.ended || x.line > row.Line {
			return func(visit func(*Row)) { visit(row) }, nil
		}
		if err := x.fill(); err != nil {
			return nil, err
		}
	}
}

// lineLength includes the line feed, if there is one.
func lineLength(text []byte) int {
	if i := bytes.IndexByte(text, '\n'); i >= 0 {
		return i + 1
	}
	return len(text)
}

func trimLineFeed(line []byte) []byte {
	if n := len(line); n > 0 && line[n-1] == '\n' {
		return line[:n-1]
	}
	return line
}

// isMarkdownFence reports whether line is the ``` that comes along with text copied from Markdown.
func isMarkdownFence(line []byte) bool { return bytes.HasPrefix(line, []byte("```")) }
