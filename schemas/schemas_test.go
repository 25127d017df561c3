package schemas

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/dyad/internal/testenv"
)

func filled() *Batch {
	b := testenv.Filled[Batch]()
	for i := range 3 {
		b.Events[i].Location.Kind, b.Radii[i].Location.Kind = Trip, Trip
	}
	b.Events[1], b.Rejects[1] = Event{}, Reject{}
	return &b
}

// A field that is added to a row, but not to its table, fails here.
func TestEveryFieldSurvivesArrow(t *testing.T) {
	want, got := filled(), new(Batch)
	for _, table := range Tables() {
		if err := got.AppendRecord(table, want.Record(table, 5)); err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if err := got.AppendRecord(EventsTable, want.Record(MatchesTable, 0)); err == nil {
		t.Error("matches were taken for events")
	}
}

func TestOutcomeMessagesHaveTheColumnsOfTheirTables(t *testing.T) {
	b := filled()
	for table, message := range map[Table][]byte{MatchesTable: b.Matches[0].AppendJSON(nil), UnmatchedTable: b.Unmatched[0].AppendJSON(nil)} {
		var fields map[string]any
		if err := json.Unmarshal(message, &fields); err != nil {
			t.Fatalf("%s: %v", message, err)
		}
		record := b.Record(table, 0)
		for i, column := range record.Schema().Fields() {
			value, present := fields[column.Name]
			number, isNumber := value.(float64)
			tableOnly := column.Name == "stream" || strings.HasSuffix(column.Name, "side") || strings.HasSuffix(column.Name, "accepts")
			if present == tableOnly ||
				isNumber && column.Type.Name() == "float64" && number != record.Column(i).GetOneForMarshal(0) {
				t.Errorf("%s of %s is %v in the message", column.Name, table, value)
			}
		}
	}
}

func TestDataThatIsNotJSONGoesAsAString(t *testing.T) {
	for data, want := range map[string]any{`{"seats":2}`: map[string]any{"seats": 2.0}, `two "seats"`: `two "seats"`, "\"\xff\"": "\"\ufffd\""} {
		event, left, match := Event{Data: data}, Unmatched{Data: data}, Match{A: Partner{Data: data}}
		for _, message := range [][]byte{event.AppendJSON(nil), left.AppendJSON(nil), match.AppendJSON(nil)} {
			var fields map[string]any
			if err := json.Unmarshal(message, &fields); err != nil || !reflect.DeepEqual(fields["data"], want) && !reflect.DeepEqual(fields["a_data"], want) {
				t.Errorf("the data %q gives %s (%v)", data, message, err)
			}
		}
	}
}

// Each batch leaves values in the converter where the next has nulls, and they end on both sides of a tile's end.
func TestAConverterKeepsNothingOfEarlierBatches(t *testing.T) {
	var converter Converter
	random, some := rand.New(rand.NewPCG(1, 1)), filled().Events
	for _, rows := range []int{3 * tileRows, tileRows + 1, tileRows - 1, 5 * tileRows, tileRows} {
		var want, got Batch
		for range rows {
			want.Events = append(want.Events, some[random.IntN(len(some))])
		}
		record := slices.Collect(converter.Records(&want, EventsTable, 5))[0]
		if err := got.AppendRecord(EventsTable, record); err != nil || !reflect.DeepEqual(want, got) {
			t.Fatalf("%d rows: %v\n%s", rows, err, cmp.Diff(want, got))
		}
		for i, column := range want.Record(EventsTable, 5).Columns() {
			for j, fresh := range column.Data().Buffers() {
				if fresh != nil && !bytes.Equal(fresh.Bytes(), record.Column(i).Data().Buffers()[j].Bytes()) {
					t.Errorf("%d rows: column %s has other bytes in reused memory", rows, record.ColumnName(i))
				}
			}
		}
	}
}

func TestAConverterSplitsATableLongBeforeItsOffsetsOverflow(t *testing.T) {
	const dataBytes = 16 << 10
	var want, got Batch
	data := strings.Repeat("7", dataBytes)
	for i := range recordBytes/dataBytes + 2*tileRows + 1 {
		want.Unmatched = append(want.Unmatched, Unmatched{})
		want.Unmatched[i].ID, want.Unmatched[i].Data = strconv.Itoa(i), data
	}
	var converter Converter
	for record := range converter.Records(&want, UnmatchedTable, 0) {
		if err := got.AppendRecord(UnmatchedTable, record); err != nil || record.NumRows() > recordBytes/dataBytes+tileRows {
			t.Errorf("a record has %d rows: %v", record.NumRows(), err)
		}
	}
	if !slices.Equal(got.Unmatched, want.Unmatched) {
		t.Errorf("%d rows came back as %d, or as other ones", len(want.Unmatched), len(got.Unmatched))
	}
	for range converter.Records(&want, EventsTable, 0) {
		t.Error("an empty table has a record")
	}
}
