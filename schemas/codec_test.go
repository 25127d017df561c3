package schemas

import (
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
)

// person is a row of a table that gained the column age after its release.
type person struct {
	Name string
	Age  int64
}

var (
	nameColumn = text("name", func(p *person) *string { return &p.Name })
	ageColumn  = added(integer("age", func(p *person) *int64 { return &p.Age }))
)

func recordWith(cs ...column[person]) arrow.Record {
	return rowsOf[person]{cs, &[]person{{"Ada", 36}}}.record(0, new([]buffers), 0, recordBytes)
}

func TestTablesAreReadAcrossAnAddedColumn(t *testing.T) {
	older, newer := columns[person]{nameColumn}, columns[person]{nameColumn, ageColumn}
	for name, c := range map[string]struct {
		writer, reader columns[person]
		want           person
	}{
		"an older file": {older, newer, person{"Ada", 0}},
		"a newer file":  {newer, older, person{"Ada", 0}},
		"the same":      {newer, newer, person{"Ada", 36}},
	} {
		rows := []person{{"left in a reused batch", 99}}[:0]
		err := rowsOf[person]{c.reader, &rows}.scan(recordWith(c.writer...))
		if err != nil || !slices.Equal(rows, []person{c.want}) {
			t.Errorf("%s: got %v, %v, want %v", name, rows, err, c.want)
		}
	}
}

func TestDamagedColumnsAreReported(t *testing.T) {
	ageAsText := text("age", func(p *person) *string { return &p.Name })
	for want, record := range map[string]arrow.Record{
		"column name is missing":        recordWith(ageColumn),
		"column age is utf8, not int64": recordWith(nameColumn, ageAsText),
		"column age appears 2 times":    recordWith(nameColumn, ageColumn, ageColumn),
	} {
		err := rowsOf[person]{columns[person]{nameColumn, ageColumn}, new([]person)}.scan(record)
		if err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAnAddedColumnMovesNoOther(t *testing.T) {
	var names []string
	for _, field := range recordWith(nameColumn, ageColumn).Schema().Fields() {
		names = append(names, field.Name)
	}
	if got := strings.Join(names, " "); got != "name stream age" {
		t.Errorf("the columns are %s", got)
	}
}
