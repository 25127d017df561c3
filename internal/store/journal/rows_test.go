package journal

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/dyad/internal/model/simulate"
	"example.com/dyad/internal/testenv"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

func encode(rows *schemas.Batch) [][]byte {
	fields, _ := splitFields(new(coder).appendRows(nil, rows))
	return fields
}

var bitForBit = cmp.Comparer(func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) })

func checkRoundTrip(t *testing.T, what string, rows *schemas.Batch) {
	t.Helper()
	got := new(schemas.Batch)
	err := decodeRows(encode(rows), got)
	if err != nil || !cmp.Equal(rows, got, bitForBit) {
		t.Fatalf("%s: %v (-written +read):\n%s", what, err, cmp.Diff(rows, got, bitForBit))
	}
}

// eachField visits the fields beneath a struct, beside those of another of its type.
func eachField(path string, to, from reflect.Value, visit func(path string, to, from reflect.Value)) {
	if to.Kind() != reflect.Struct {
		visit(path, to, from)
		return
	}
	for i := range to.NumField() {
		eachField(path+"."+to.Type().Field(i).Name, to.Field(i), from.Field(i), visit)
	}
}

// Each field is also set alone, since some are stored only if one of their group is set.
func TestEveryFieldOfEveryTableIsStored(t *testing.T) {
	filled := testenv.Filled[schemas.Batch]()
	checkRoundTrip(t, "all fields", &filled)

	var rows schemas.Batch
	eachField("", reflect.ValueOf(&rows).Elem(), reflect.ValueOf(filled), func(path string, table, full reflect.Value) {
		table.Set(reflect.MakeSlice(table.Type(), 3, 3))
		eachField(path, table.Index(1), full.Index(0), func(path string, field, value reflect.Value) {
			values := []reflect.Value{value}
			switch field.Kind() {
			case reflect.Slice:
				values = append(values, value.Slice(0, 0))
			case reflect.Float64:
				for _, x := range []float64{math.Copysign(0, -1), math.NaN(), math.Inf(-1), math.MaxFloat64, 5e-324, -52.215014, 1 << 63 / 1e6} {
					values = append(values, reflect.ValueOf(x))
				}
			case reflect.Int32, reflect.Int64:
				least := int64(-1) << (field.Type().Bits() - 1)
				values = append(values, reflect.ValueOf(least).Convert(field.Type()), reflect.ValueOf(^least).Convert(field.Type()))
			}
			for _, value := range values {
				field.Set(value)
				checkRoundTrip(t, fmt.Sprint(path, " = ", value), &rows)
			}
			field.SetZero()
		})
		table.SetZero()
	})
}

func decide(t testing.TB, events []schemas.Event) *schemas.Batch {
	engine, err := matcher.New(matcher.Config{})
	if err != nil {
		t.Fatal(err)
	}
	var rows schemas.Batch
	for i := range events {
		events[i].Position = schemas.Position{Source: "requests", Offset: int64(i)}
		engine.Apply(&events[i], &rows)
	}
	return &rows
}

func TestAnEnginesRowsComeBackAndAreSmall(t *testing.T) {
	o := simulate.Options{Seed: 1, Count: 2000}
	checkRoundTrip(t, "rides", decide(t, slices.Collect(simulate.Rides(1, o))))
	city := decide(t, slices.Collect(simulate.City(1, o)))
	checkRoundTrip(t, "a city", city)
	if size := len(slices.Concat(encode(city)...)) / o.Count; size > 70 {
		t.Errorf("a geo request takes %d bytes, want at most 70", size)
	}
}

// A change to a guess passes every round trip, and yet misreads what was stored before it.
func TestTheEncodingStaysAsItIs(t *testing.T) {
	rows := testenv.Filled[schemas.Batch]()
	e := &rows.Events[0]
	a := schemas.Partner{ID: e.ID, Seq: e.Seq, Wait: 2, Data: e.Data, Side: e.Side, Attempt: e.Attempt}
	match := schemas.Match{Pool: e.Pool, MatchedAt: e.TakenAt + 2*schemas.Second, A: a, B: a, Distance: 3, ConnectionCost: 6, DelayCost: 4, TotalCost: 10}
	rows.Events, rows.Matches = append(rows.Events, *e, *e), append(rows.Matches, match, match)
	if sum := crc32.ChecksumIEEE(slices.Concat(encode(&rows)...)); sum != 0xff8f7755 || schemas.JournalVersion != 2 {
		t.Errorf("rows are encoded in another way, with the checksum %#x; that needs a higher schemas.JournalVersion", sum)
	}
}

func TestRowsThatAreCutShortOrGoOnAreRefused(t *testing.T) {
	fields := encode(new(testenv.Filled[schemas.Batch]()))
	for i, whole := range fields {
		for size := range len(whole) + 2 {
			changed := slices.Clone(fields)
			changed[i] = append(bytes.Clone(whole), 0)[:size]
			if err := decodeRows(changed, new(schemas.Batch)); (err == nil) != (size == len(whole)) {
				t.Fatalf("with %d of the %d bytes of field %d: got %v", size, len(whole), i, err)
			}
		}
	}
}

func FuzzRows(f *testing.F) {
	for _, rows := range []*schemas.Batch{new(testenv.Filled[schemas.Batch]()), decide(f, slices.Collect(simulate.Rides(1, simulate.Options{Seed: 1, Count: 8})))} {
		fields := encode(rows)
		f.Add(fields[0], fields[1])
	}
	f.Add([]byte{0}, []byte{0xff, 0xff, 0xff, 0xff, 0x7f})
	f.Fuzz(func(t *testing.T, masks, values []byte) {
		rows := new(schemas.Batch)
		err := decodeRows([][]byte{masks, values}, rows)
		if rows.Len() > len(masks) {
			t.Fatalf("%d bytes of masks made %d rows", len(masks), rows.Len())
		}
		if err == nil && rows.Len() > 0 {
			checkRoundTrip(t, "what was read", rows)
		}
	})
}

func BenchmarkRows(b *testing.B) {
	const count = 10_000
	rows := decide(b, slices.Collect(simulate.City(1, simulate.Options{Seed: 1, Count: count})))
	var c coder
	var entry []byte
	for b.Loop() {
		entry = c.appendRows(entry[:0], rows)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*count), "ns/request")
	b.ReportMetric(float64(len(entry))/count, "bytes/request")
}
