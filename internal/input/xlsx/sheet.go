package xlsx

import (
	"encoding/xml"
	"fmt"
	"io"
	"strconv"

	"example.com/dyad/internal/input/values"
)

// maxColumns is Excel's own limit.
const maxColumns = 16_384

// Sheet is a sheet that is being read.
type Sheet struct {
	book  *Workbook
	part  *part
	row   int64
	ended bool
}

// OpenSheet starts to read Sheets[i].
func (w *Workbook) OpenSheet(i int) (*Sheet, error) {
	p, err := w.openPart(w.parts[i])
	if err != nil {
		return nil, err
	}
	return &Sheet{book: w, part: p}, nil
}

// Close releases the sheet. Its cells stay valid.
func (s *Sheet) Close() error { return s.part.Close() }

// Next returns the number of the next row that has a value, and its cells up to the last
// value. After the last such row it returns io.EOF.
func (s *Sheet) Next() (row int64, cells []values.Raw, err error) {
	column, before := -1, s.row
	for !s.ended {
		token, err := s.part.token()
		switch t := token.(type) {
		case nil:
			return 0, nil, err
		case xml.StartElement:
			switch t.Name.Local {
			case "row":
				s.part.allow()
				stated, _ := strconv.ParseInt(attribute(t, "r"), 10, 32) // a row need not state its number
				s.row, column = max(s.row+1, stated), -1
			case "c":
				if s.row == before {
					return 0, nil, fmt.Errorf("a cell after row %d is in no row", s.row)
				}
				column = columnOf(attribute(t, "r"), column+1)
				if cells, err = s.readCell(t, cells, column); err != nil {
					return 0, nil, err
				}
			}
		case xml.EndElement:
			if t.Name.Local == "row" && cells != nil {
				return s.row, cells, nil
			}
			s.ended = t.Name.Local == "sheetData" || t.Name.Local == "worksheet"
		}
	}
	if err := s.part.finish(); err != nil {
		return 0, nil, err
	}
	return 0, nil, io.EOF
}

// columnOf returns the column, from 0, of a reference such as AB12.
func columnOf(reference string, otherwise int) int {
	column := 0
	for _, c := range []byte(reference) {
		if c < 'A' || c > 'Z' || column > maxColumns {
			break
		}
		column = 26*column + int(c-'A') + 1
	}
	if column == 0 {
		return otherwise
	}
	return column - 1
}

// readCell reads the cell that e starts, and puts its value in cells.
func (s *Sheet) readCell(e xml.StartElement, cells []values.Raw, column int) ([]values.Raw, error) {
	text, err := s.part.text("c")
	if err != nil || len(text) == 0 {
		return cells, err
	}
	value := values.Raw{Text: text}
	switch attribute(e, "t") {
	case "s":
		value.Text, err = s.book.shared.get(text)
	case "b":
		value = values.Raw{Text: strconv.AppendBool(nil, text[0] == '1' || text[0] == 't'), Kind: values.Literal}
	case "", "n":
		format := plainNumber
		style, _ := strconv.Atoi(attribute(e, "s")) // the first, unless one is stated
		if style >= 0 && style < len(s.book.styles) {
			format = s.book.styles[style]
		}
		value = s.book.number(text, format)
	}
	value.Text = values.Trim(value.Text)
	if err != nil || value.Empty() {
		return cells, err
	}
	if column >= maxColumns {
		return nil, fmt.Errorf("row %d has a cell beyond the last column of a sheet", s.row)
	}
	cells = append(cells, make([]values.Raw, max(0, column+1-len(cells)))...)
	cells[column] = value
	return cells, nil
}
