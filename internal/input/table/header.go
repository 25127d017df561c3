package table

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
)

// previewRecords is how many records are searched for the header.
const previewRecords = 64

// delimiters are in the order that breaks a tie. The comma is last, since it is also a decimal mark.
const delimiters = "\t;|,"

// preview is the first records of a file, as one candidate delimiter splits them.
// The delimiter that gives the most records of equal width is the likeliest.
type preview struct {
	delimiter byte
	records   []previewRecord
	width     int // the commonest number of fields
	agreeing  int // records of that width; 0 if the delimiter splits none
}

func (p *preview) add(record previewRecord) {
	p.records = append(p.records, record)
	alike := 0
	for _, other := range p.records {
		if other.width == record.width {
			alike++
		}
	}
	if record.width > 1 && alike >= p.agreeing {
		p.width, p.agreeing = record.width, alike
	}
}

type previewRecord struct {
	names []string // up to the last that is not empty
	width int
	end   int // the offset in the unread text just after the record; in a grid, the next row
}

// openCSV finds the delimiter and the header, skipping any titles above it. Excel's
// "sep=" line gives the delimiter.
func (t *Table) openCSV(o Options) error {
	x := t.text
	candidates := []byte(delimiters)
	if first := x.unread[:lineLength(x.unread)]; len(first) < 10 {
		if rest, ok := bytes.CutPrefix(bytes.ToLower(bytes.Trim(first, "\"\n")), []byte("sep=")); ok && len(rest) > 0 && rest[0] != '"' && rest[0] != ' ' {
			candidates = rest[:1]
			x.skip(len(first))
		}
	}
	if o.Delimiter != 0 {
		candidates = []byte{o.Delimiter}
	} else if o.Format == "tsv" {
		candidates = []byte{'\t'}
	}
	var previews []preview
	for _, delimiter := range candidates {
		previews = append(previews, x.preview(delimiter))
	}
	slices.SortStableFunc(previews, func(a, b preview) int { return b.agreeing - a.agreeing })

	if len(candidates) > 1 {
		if spaces := x.previewSpaces(o); splitsBySpaces(spaces, previews, o) {
			previews = []preview{spaces}
		}
	}
	_, accepted := acceptedHeader(previews, o.IsHeader)
	switch {
	case accepted >= 0:
	case len(previews[0].records) == 0 && !x.ended:
		return errors.New("no header was found in the first 1 MiB; the file is not CSV, JSON or another format that is read")
	case len(previews[0].records) == 0:
		return ErrEmpty
	case bytes.Count(x.unread[:min(len(x.unread), 1024)], []byte{0}) > 2:
		return errors.New("the file is not CSV, JSON or another format that is read; if it is text in a wide encoding, set input.encoding")
	}
	h, header, err := chooseHeader(previews, o)
	if err != nil {
		return err
	}
	blockSplitter := splitter{delimiter: h.delimiter, width: len(header.names)}
	blockSplitter.singleSpaces = !bytes.Contains(x.unread[:max(header.end, h.records[0].end)], []byte("  "))
	x.skip(header.end)
	t.Format = cmp.Or(map[byte]string{'\t': "TSV", ' ': "columns split by spaces"}[h.delimiter], "CSV")
	t.Columns = header.names
	t.Delimiter = h.delimiter
	t.next = func() (Block, error) {
		rows := blockSplitter
		rows.cells = nil
		return x.block(blockSplitter.completeLength, rows.rows)
	}
	return nil
}

func (x *textWindow) preview(delimiter byte) preview {
	h := preview{delimiter: delimiter}
	s := splitter{delimiter: delimiter}
	for end := 0; end < len(x.unread) && len(h.records) < previewRecords; {
		n, result := s.split(x.unread[end:])
		end += n
		if result != closed || s.usedWidth() == 0 || end == len(x.unread) && !x.ended {
			continue
		}
		record := previewRecord{width: len(s.cells), end: end}
		for _, c := range s.cells[:s.usedWidth()] {
			name := c.Text
			if !x.strict {
				name, _ = repair(name)
			}
			record.names = append(record.names, string(name))
		}
		if delimiter == ' ' && len(record.names) > 1 && record.names[0] == "#" { // as NumPy marks a header
			record.names, record.width = record.names[1:], record.width-1
		}
		h.add(record)
	}
	return h
}

// acceptedHeader returns the first record that isHeader accepts, trying the previews in order, or -1.
func acceptedHeader(previews []preview, isHeader func([]string) bool) (*preview, int) {
	for i := range previews {
		for j, record := range previews[i].records {
			if isHeader != nil && isHeader(record.names) {
				return &previews[i], j
			}
		}
	}
	return &previews[0], -1
}

// chooseHeader returns the stated columns, or else the accepted header. Failing that, it returns
// the first record that is about as wide as the table, since titles are narrower.
func chooseHeader(previews []preview, o Options) (*preview, *previewRecord, error) {
	if len(o.Columns) > 0 {
		return statedHeader(previews, o.Columns)
	}
	h, i := acceptedHeader(previews, o.IsHeader)
	accepted := i >= 0
	if !accepted {
		i = max(0, slices.IndexFunc(h.records, func(record previewRecord) bool {
			named := 0
			for _, name := range record.names {
				named += min(1, len(name))
			}
			// The corner of a matrix has no name, nor has the column after a trailing delimiter.
			return named >= max(2, h.width-2) && record.width >= h.width
		}))
	}
	if o.IsLog {
		if err := checkHeader(h, i, accepted); err != nil {
			return nil, nil, err
		}
	}
	return h, &h.records[i], nil
}
