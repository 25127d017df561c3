package table

import (
	"bytes"
	"slices"

	"example.com/dyad/internal/input/jsonscan"
	"example.com/dyad/internal/input/values"
)

// Constant is a column with the same value in every row, as the folder pool=chess gives.
// An empty value is a null.
type Constant struct{ Name, Value string }

func withConstants(own []string, constants []Constant) []string {
	names := slices.Clone(own)
	for _, c := range constants {
		names = append(names, c.Name)
	}
	return names
}

// addConstants appends columns to the table or, in JSON, fields to each record.
func (t *Table) addConstants(constants func(own []string) []Constant) {
	extend := func() func(*Row) { return recordExtender(constants) }
	if t.Columns != nil {
		added := constants(t.Columns)
		t.Columns = withConstants(t.Columns, added)
		extend = func() func(*Row) { return rowExtender(added) }
	}
	next := t.next
	t.next = func() (Block, error) {
		block, err := next()
		if err != nil {
			return nil, err
		}
		return func(visit func(*Row)) {
			extend := extend()
			var extended Row
			block(func(row *Row) {
				extended = *row
				if row.Err == nil {
					extend(&extended)
				}
				visit(&extended)
			})
		}, nil
	}
}

func rowExtender(constants []Constant) func(*Row) {
	var added, cells []values.Raw
	for _, c := range constants {
		added = append(added, values.Raw{Text: []byte(c.Value)})
	}
	return func(row *Row) {
		cells = append(append(cells[:0], row.Cells...), added...)
		row.Cells = cells
	}
}

func recordExtender(constants func(own []string) []Constant) func(*Row) {
	var record jsonscan.Record
	var text []byte
	known := map[string][]Constant{} // by signature
	return func(row *Row) {
		if record.Scan(row.Raw) != nil {
			return // it will be rejected
		}
		added, ok := known[string(record.Signature)]
		if !ok {
			added = constants(record.Paths())
			known[string(record.Signature)] = added
		}
		text = append(text[:0], bytes.TrimSpace(row.Raw[:bytes.LastIndexByte(row.Raw, '}')])...)
		for _, c := range added {
			text = jsonscan.AppendString(values.AppendKey(text, c.Name), c.Value)
		}
		text = append(text, '}')
		row.Raw = text
	}
}
