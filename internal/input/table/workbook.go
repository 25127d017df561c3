package table

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"example.com/dyad/internal/input/values"
	"example.com/dyad/internal/input/xlsx"
)

// zipPart returns the member of a workbook with a name, in any letter case, or nil.
func zipPart(z *zip.Reader, name string) *zip.File {
	for _, f := range z.File {
		if strings.EqualFold(memberName(f.Name), name) {
			return f
		}
	}
	return nil
}

func (t *Table) openWorkbook(z *zip.Reader, s *Source, o Options) error {
	var total int64 // of all the parts read so far
	var current *countingReader
	var size uint64
	book, err := xlsx.Open(func(name string) (io.ReadCloser, error) {
		f := zipPart(z, name)
		if f == nil {
			return nil, fmt.Errorf("it has no part %s", name)
		}
		r, err := f.Open()
		current, size = &countingReader{r: &expansion{r: r, what: "workbook", source: s, total: &total}}, f.UncompressedSize64
		return struct {
			io.Reader
			io.Closer
		}{current, r}, err
	})
	if err != nil {
		return explainWorkbook(err)
	}
	i, err := chooseSheet(book, o)
	if err != nil {
		return err
	}
	sheet, err := book.OpenSheet(i)
	if err != nil {
		return explainWorkbook(err)
	}
	t.closers = append(t.closers, sheet)
	t.Format = "Excel, sheet " + book.Sheets[i]
	t.progress = func() float64 { return float64(current.n.Load()) / float64(max(1, size)) }
	return t.openGrid(o, func() (int64, []values.Raw, error) {
		line, cells, err := sheet.Next()
		if err != nil && !errors.Is(err, io.EOF) {
			err = explainWorkbook(err)
		}
		return line, cells, err
	})
}

func explainWorkbook(err error) error {
	if errors.Is(err, xlsx.ErrTooLarge) {
		return err
	}
	return damaged("workbook", err)
}

// chooseSheet returns the stated sheet, or else the only one that is not empty.
func chooseSheet(book *xlsx.Workbook, o Options) (int, error) {
	if o.Sheet != "" {
		if i := slices.IndexFunc(book.Sheets, func(name string) bool { return strings.EqualFold(strings.TrimSpace(name), strings.TrimSpace(o.Sheet)) }); i >= 0 {
			return i, nil
		}
		if n, _ := strconv.Atoi(o.Sheet); n >= 1 && n <= len(book.Sheets) {
			return n - 1, nil
		}
		return 0, fmt.Errorf("input.sheet is %q, but the workbook's sheets are %q", o.Sheet, book.Sheets)
	}
	var filled []string
	chosen := 0
	for i, name := range book.Sheets {
		sheet, err := book.OpenSheet(i)
		if err != nil {
			return 0, explainWorkbook(err)
		}
		_, _, err = sheet.Next()
		_ = sheet.Close() // nothing was written
		if err == nil {
			filled, chosen = append(filled, name), i
		} else if !errors.Is(err, io.EOF) {
			return 0, explainWorkbook(err)
		}
	}
	switch {
	case len(filled) == 0:
		return 0, ErrEmpty
	case len(filled) == 1:
		return chosen, nil
	case o.IsLog:
		return 0, fmt.Errorf("the workbook has data in the sheets %q; name one in input.sheet", filled)
	}
	return 0, fmt.Errorf("the workbook has data in the sheets %q; save the one to read as a file of its own", filled)
}
