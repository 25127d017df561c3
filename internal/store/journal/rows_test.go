package journal

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.com/dyad/internal/model/simulate"
	"example.com/dyad/internal/store/runfolder"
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

// drawFromFew sets all beneath a value to one of a few small values.
func drawFromFew(v reflect.Value, random *rand.PCG) {
	switch n := int(random.Uint64() % 3); v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			drawFromFew(v.Field(i), random)
		}
	case reflect.Slice, reflect.Array:
		if v.Kind() == reflect.Slice && v.IsNil() && n > 0 {
			v.Set(reflect.MakeSlice(v.Type(), n-1, n-1))
		}
		for i := range min(v.Len(), 1) {
			drawFromFew(v.Index(i), random)
		}
	case reflect.Pointer:
		if n > 0 {
			v.Set(reflect.New(v.Type().Elem()))
			drawFromFew(v.Elem(), random)
		}
	case reflect.String:
		v.SetString("ab"[:n])
	case reflect.Bool:
		v.SetBool(n == 0)
	default:
		if v.Type() == reflect.TypeFor[schemas.Time]() {
			n *= int(schemas.Second)
		}
		v.Set(reflect.ValueOf(n).Convert(v.Type()))
	}
}

// A change to a guess passes every round trip, and yet misreads what was stored before it.
// These rows have few values, so each guess is often right and often wrong.
func TestTheEncodingStaysAsItIs(t *testing.T) {
	var rows schemas.Batch
	random := rand.NewPCG(1, 2)
	for _, table := range reflect.ValueOf(&rows).Elem().Fields() {
		table.Set(reflect.MakeSlice(table.Type(), 200, 200))
		for i := range table.Len() {
			drawFromFew(table.Index(i), random)
		}
	}
	checkRoundTrip(t, "few values", &rows)

	sum := crc32.NewIEEE()
	w := &Writer{emit: func(value []byte) { sum.Write(value[:len(value)-crc32.Size]) }, owner: 7}
	at := Position{Topic: "requests", TopicID: []byte{1}, Next: 5}
	w.Begin(runfolder.Header{Number: 1}, at, &Checkpoint{Settings: []byte("settings"), Snapshot: []byte("first")})
	w.Rows(&rows, at, true)
	w.Floor = 1
	w.Begin(runfolder.Header{Number: 2}, at, nil)
	w.Continue(NewUpload(runfolder.Header{Number: 2}, &Checkpoint{Snapshot: []byte("second")}), partBytes)
	if sum.Sum32() != 0x1ec6310f || schemas.JournalVersion != 2 {
		t.Errorf("the journal is encoded in another way, with the checksum %#x; that needs a higher schemas.JournalVersion", sum.Sum32())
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
