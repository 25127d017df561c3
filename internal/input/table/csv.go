package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"

	"example.com/dyad/internal/input/values"
)

var errOpenQuote = errors.New("a quote is opened and never closed")

// commonInValues names the delimiters that are the likely cause of a row with too many fields.
var commonInValues = map[byte]string{',': "comma", ' ': "space"}

// splitter splits CSV records. Unlike encoding/csv, it allocates nothing for a row,
// can start at any record, and loses only one line to a quote that is never closed.
type splitter struct {
	delimiter byte
	width     int // the header's; 0 while that is unknown
	cells     []values.Raw

	singleSpaces bool // spaces are the delimiter, and do not align the columns
}

// splitResult is how the splitting of a record ended.
type splitResult uint8

const (
	closed splitResult = iota // every quote was closed
	broken                    // a stray quote: what it encloses cannot be a field
	cutOff                    // the text ended inside quotes
)

// split puts the first record of text in s.cells and returns its length. A
// record that is not closed is taken to be one line long.
func (s *splitter) split(text []byte) (int, splitResult) {
	if s.delimiter == ' ' {
		return s.splitSpaces(text)
	}
	return s.splitDelimited(text)
}

func (s *splitter) splitDelimited(text []byte) (int, splitResult) {
	s.cells = s.cells[:0]
	first := lineLength(text)
	end := len(trimLineFeed(text[:first])) // of the line being split
	multiline := false
	for i := 0; i <= end; i++ {
		for i < end && text[i] == ' ' {
			i++
		}
		if i < end && text[i] == '"' {
			field, n, result := s.quoted(text[i:])
			if result != closed {
				return first, result
			}
			if n > 0 {
				s.cells = append(s.cells, values.Raw{Text: values.Trim(field)})
				i += n
				if i > end {
					end = i + len(trimLineFeed(text[i:i+lineLength(text[i:])]))
					multiline = true
				}
				if multiline && (end > MaxRecord || s.width > 0 && len(s.cells) > s.width && len(field) > 0) {
					return first, broken
				}
				continue
			}
		}
		n := bytes.IndexByte(text[i:end], s.delimiter)
		if n < 0 {
			n = end - i
		}
		s.cells = append(s.cells, values.Raw{Text: unquotedText(text[i : i+n])})
		i += n
	}
	if multiline && s.width > 0 && !s.fits() {
		return first, broken // two stray quotes, not a field of several lines
	}
	return min(end+1, len(text)), closed
}

// splitPlain is the fast path of split, for text without quotes. It looks for
// delimiters and line feeds eight bytes at a time.
func (s *splitter) splitPlain(text []byte) int {
	const ones, low7 = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f
	zeros := func(x uint64) uint64 { return ^((x&low7 + low7) | x | low7) } // the top bit of each zero byte
	delimiters := ones * uint64(s.delimiter)
	cells := s.cells[:0]
	start := 0
	for i := 0; i+8 <= len(text); i += 8 {
		word := binary.LittleEndian.Uint64(text[i:])
		for ends := zeros(word^delimiters) | zeros(word^(ones*'\n')); ends != 0; ends &= ends - 1 {
			end := i + bits.TrailingZeros64(ends)/8
			field := text[start:end]
			if n := len(field); n == 0 || !plainEnd[field[0]] || !plainEnd[field[n-1]] {
				field = unquotedText(field)
			}
			cells = append(cells, values.Raw{Text: field})
			start = end + 1
			if text[end] == '\n' {
				s.cells = cells
				return start
			}
		}
	}
	n, _ := s.split(text) // the last line
	return n
}

// plainEnd marks the bytes that let splitPlain skip unquotedText when a field starts
// and ends with them: printable ASCII, except the N of NULL and \N.
var plainEnd = func() (table [256]bool) {
	for c := '!'; c <= '~'; c++ {
		table[c] = c != 'N' && c != 'n'
	}
	return table
}()

// quoted reads the quoted field that starts text, and returns its length up to the
// delimiter. The length is 0 if the quotes enclose only part of the field, as in
// `"Big" Joe`.
func (s *splitter) quoted(text []byte) (field []byte, n int, _ splitResult) {
	escaped := false
	for i := 1; ; i++ {
		next := bytes.IndexByte(text[i:], '"')
		if next < 0 {
			return nil, 0, cutOff
		}
		i += next + 1
		if i < len(text) && text[i] == '"' {
			escaped = true
			continue
		}
		field = text[1 : i-1]
		n = i
		for n < len(text) && text[n] == ' ' {
			n++
		}
		switch {
		case n == len(text) || text[n] == s.delimiter || text[n] == '\n':
			if escaped {
				field = bytes.ReplaceAll(field, []byte(`""`), []byte(`"`))
			}
			return field, n, closed
		case bytes.IndexByte(field, '\n') >= 0:
			return nil, 0, broken
		}
		return nil, 0, closed
	}
}

// unquotedText trims a field that has no quotes around it. It reads a database's
// NULL as empty, and unwraps ="007", which is how exports make a spreadsheet keep
// leading zeros.
func unquotedText(field []byte) []byte {
	field = values.Trim(field)
	switch {
	case len(field) < 2 || field[0] < '=':
	case string(field) == `\N` || string(field) == "NULL" || string(field) == "null":
		return nil
	case len(field) > 2 && field[0] == '=' && field[1] == '"' && field[len(field)-1] == '"':
		return field[2 : len(field)-1]
	}
	return field
}

// usedWidth counts the cells up to the last that is not empty.
func (s *splitter) usedWidth() int {
	n := len(s.cells)
	for n > 0 && s.cells[n-1].Empty() {
		n--
	}
	return n
}

// fits reports whether the record has the header's columns and nothing beyond.
// A short one does not fit, since nothing shows which of its fields is missing.
func (s *splitter) fits() bool { return len(s.cells) >= s.width && s.usedWidth() <= s.width }

// completeLength returns the length of the complete records at the start of lines.
// It always includes the first record, so that reading makes progress.
func (s *splitter) completeLength(lines []byte) int {
	for start := 0; ; {
		quote := bytes.IndexByte(lines[start:], '"')
		if quote < 0 {
			return len(lines)
		}
		start += bytes.LastIndexByte(lines[start:start+quote], '\n') + 1
		n, result := s.split(lines[start:])
		if result == cutOff && start > 0 {
			return start
		}
		start += n
	}
}

func (s *splitter) rows(text []byte, line int64, visit func(*Row)) {
	var row Row
	plain := s.delimiter != ' ' && bytes.IndexByte(text, '"') < 0
	for len(text) > 0 {
		n, result := 0, closed
		row.Line = line
		row.Err = nil
		if !plain {
			n, result = s.split(text)
			line += int64(bytes.Count(trimLineFeed(text[:n]), []byte("\n")))
		} else {
			n = s.splitPlain(text)
		}
		row.Raw = trimLineFeed(text[:n])
		text = text[n:]
		line++
		switch {
		case len(row.Raw) > MaxRecord:
			row.Err = ErrTooLarge
		case result != closed:
			row.Err = errOpenQuote
		case s.usedWidth() == 0 || len(s.cells) == 1 && isMarkdownFence(row.Raw):
			continue
		case !s.fits():
			row.Err = fmt.Errorf("the row has %d fields, but the header has %d", len(s.cells), s.width)
			if name := commonInValues[s.delimiter]; name != "" && len(s.cells) > s.width {
				row.Err = fmt.Errorf("%w; a value with a %s in it needs quotes", row.Err, name)
			}
		}
		row.Cells = nil
		if row.Err == nil {
			row.Cells = s.cells[:s.width]
		}
		visit(&row)
	}
}
