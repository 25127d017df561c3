package table

import (
	"errors"
	"io"

	"example.com/dyad/internal/input/values"
	"example.com/dyad/schemas"
)

// grid reads rows that come already split into cells, with the header among them: a sheet,
// or a JSON array of arrays. A row may lack its empty cells at the end.
type grid struct {
	read  func() (line int64, cells []values.Raw, err error) // never an empty row
	ahead []Row                                              // read, but not yet in a block
	width int
}

func (t *Table) openGrid(o Options, read func() (int64, []values.Raw, error)) error {
	g := &grid{read: read}
	if err := g.readAhead(previewRecords); err != nil {
		return err
	}
	if len(g.ahead) == 0 {
		return ErrEmpty
	}
	var p preview
	for i, row := range g.ahead {
		record := previewRecord{width: len(row.Cells), end: i + 1}
		for _, c := range row.Cells {
			record.names = append(record.names, string(c.Text))
		}
		p.add(record)
	}
	_, header, err := chooseHeader([]preview{p}, o)
	if err != nil {
		return err
	}
	g.ahead, g.width = g.ahead[header.end:], len(header.names)
	t.Columns, t.next = header.names, g.next
	return nil
}

// readAhead reads until it holds so many rows, or about a block's worth of cells.
func (g *grid) readAhead(rows int) error {
	const blockSize, cellSize = 8 << 20, 32
	for size := 0; len(g.ahead) < rows && size < blockSize; {
		line, cells, err := g.read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		for _, c := range cells {
			size += cellSize + len(c.Text)
		}
		g.ahead = append(g.ahead, Row{Line: line, Cells: cells})
	}
	return nil
}

func (g *grid) next() (Block, error) {
	if err := g.readAhead(4096); err != nil {
		return nil, err
	}
	rows := g.ahead
	g.ahead = nil
	if len(rows) == 0 {
		return nil, io.EOF
	}
	return func(visit func(*Row)) {
		cells := make([]values.Raw, g.width)
		var text []byte
		for _, row := range rows {
			text = text[:0]
			for _, c := range row.Cells {
				if len(text) <= MaxRecord {
					text = append(append(text, c.Text...), '\t')
				}
			}
			// A cell with no name above it is a note in the margin: it cannot have shifted the others.
			clear(cells[copy(cells, row.Cells):])
			row.Raw, row.Cells = text[:len(text)-1], cells
			if len(text) > MaxRecord {
				row = Row{Line: row.Line, Raw: text[:schemas.MaxRejectBytes], Err: ErrTooLarge}
			}
			visit(&row)
		}
	}, nil
}
