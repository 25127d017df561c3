// Package profile says what the columns of a log hold, from a sample of its records. Where
// names do not tell which column is the time or the position, their values often do (roles.go).
package profile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"example.com/dyad/internal/input/jsonscan"
	"example.com/dyad/internal/input/table"
	"example.com/dyad/internal/input/values"
)

// SampleSize is how many records a profile rests on, from the first.
const SampleSize = 1000

// maxColumns bounds a profile of JSON records whose keys are all different.
const maxColumns = 8192

// Profile is the columns of a table, or the paths of JSON records, in the order first seen.
type Profile struct {
	Columns []*Column
	Records int

	items  *Profile // of the first item of each list of lists or objects, under its path; nil if there is none
	byName map[string]*Column
	record jsonscan.Record
	reader reader
}

// Of samples a table that has just been opened.
func Of(t *table.Table) (*Profile, error) {
	p := new(Profile)
	for _, name := range t.Columns {
		p.Columns = append(p.Columns, &Column{Name: name})
	}
	for p.Records < SampleSize {
		block, err := t.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return p, err
		}
		block(func(row *table.Row) {
			switch {
			case row.Err != nil:
			case t.Columns == nil:
				p.AddJSON(row.Raw)
			case p.Records < SampleSize:
				p.Records++
				for i, cell := range row.Cells {
					p.add(p.Columns[i], cell)
				}
			}
		})
	}
	return p, nil
}

// AddJSON adds a record to the sample, unless that is full or the record is no object.
func (p *Profile) AddJSON(text []byte) {
	if p.Records == SampleSize || p.record.Scan(text) != nil {
		return
	}
	if p.Records++; p.byName == nil {
		p.byName = make(map[string]*Column)
	}
	for i, path := range p.record.Paths() {
		if p.byName[path] == nil && len(p.Columns) < maxColumns {
			p.byName[path] = &Column{Name: path}
			p.Columns = append(p.Columns, p.byName[path])
		}
		if c := p.byName[path]; c != nil {
			p.add(c, values.FromJSON(p.record.Values[i]))
		}
	}
}

func (p *Profile) add(c *Column, v values.Raw) {
	c.add(v, &p.reader)
	if !bytes.HasPrefix(v.Text, []byte("[")) {
		return
	}
	if item := values.FromJSON(jsonscan.Find(v.Text, []string{"0"})); item.Compound() {
		p.items = cmp.Or(p.items, new(Profile))
		p.items.AddJSON(fmt.Appendf(nil, "{%s:%s}", jsonscan.AppendString(nil, c.Name+".0"), item.Text))
	}
}

// Names returns those of the columns.
func (p *Profile) Names() []string {
	names := make([]string, len(p.Columns))
	for i, c := range p.Columns {
		names[i] = c.Name
	}
	return names
}

// LacksHeader reports whether the name of some column is a time, as its values are.
func (p *Profile) LacksHeader() bool {
	return slices.ContainsFunc(p.Columns, func(c *Column) bool {
		name := Column{}
		name.add(values.Raw{Text: []byte(c.Name)}, &p.reader)
		return c.holdsTimes() && name.holdsTimes()
	})
}

// Named returns the first column of a name, or nil.
func (p *Profile) Named(name string) *Column {
	if i := slices.IndexFunc(p.Columns, func(c *Column) bool { return c.Name == name }); i >= 0 {
		return p.Columns[i]
	}
	return nil
}

// Choice is one way to read a field: from some columns.
type Choice struct {
	Field   string // as the input.* settings name it
	Columns []*Column
	Kind    string // the space.kind that it needs, if the columns' names do not tell that
	Why     string // it fits, for people
}

// Value returns the choice as the value of its setting.
func (c Choice) Value() string {
	var names []string
	for _, column := range c.Columns {
		names = append(names, column.Name)
	}
	return strings.Join(names, ",")
}

// String returns the flags that make the choice, and a sample of what they would read.
func (c Choice) String() string {
	var samples []string
	for _, column := range c.Columns {
		samples = append(samples, column.Samples[:min(1, len(column.Samples))]...)
	}
	order := ""
	if c.Kind == "geo" && !strings.HasPrefix(strings.ToLower(samples[0]), "point") {
		order = ", latitude first"
	}
	return fmt.Sprintf("%s (such as %s%s)", Flags(c.Field, c.Value(), c.Kind), values.Quote(strings.Join(samples, ", ")), order)
}

// Flags returns those that set a field, and the kind of the space unless that is empty.
func Flags(field, value, kind string) string {
	if kind != "" {
		return Flag("input."+field, value) + " " + Flag("space.kind", kind)
	}
	return Flag("input."+field, value)
}

// Flag returns the flag that makes a setting, quoted for a shell if need be.
func Flag(key, value string) string {
	setting := key + "=" + value
	if strings.Trim(setting, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.,=+-:/") != "" {
		setting = "'" + strings.ReplaceAll(setting, "'", `'\''`) + "'"
	}
	return "--set " + setting
}
