package ingest

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"runtime/metrics"
	"strconv"
	"testing"
	"time"

	"example.com/dyad/schemas"
)

// writeGeoLog writes a log with a hundred requests a second.
func writeGeoLog(b *testing.B, rows int, sorted bool) string {
	path := filepath.Join(b.TempDir(), "geo.csv")
	f, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	w, random := bufio.NewWriter(f), rand.New(rand.NewPCG(1, 2))
	fmt.Fprintln(w, "id,time,lat,lon")
	for i := range rows {
		slot := i
		if !sorted {
			slot = random.IntN(rows)
		}
		t := eight + schemas.Time(slot*10_000+random.IntN(10_000))
		fmt.Fprintf(w, "r%d,%s,%.6f,%.6f\n", i, t, 40.7+random.Float64()/10, -74+random.Float64()/10)
	}
	if err := errors.Join(w.Flush(), f.Close()); err != nil {
		b.Fatal(err)
	}
	return path
}

// parsePlainly is the baseline: encoding/csv, and only the times and numbers.
func parsePlainly(b *testing.B, path string) {
	f, err := os.Open(path)
	if err != nil {
		b.Fatal(err)
	}
	defer f.Close()
	r := csv.NewReader(f)
	r.ReuseRecord = true
	for header := true; ; header = false {
		row, err := r.Read()
		if errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			b.Fatal(err)
		}
		_, timeErr := time.Parse(time.RFC3339, row[1])
		_, latErr := strconv.ParseFloat(row[2], 64)
		_, lonErr := strconv.ParseFloat(row[3], 64)
		if !header && (timeErr != nil || latErr != nil || lonErr != nil) {
			b.Fatal(row)
		}
	}
}

func drain(b *testing.B, l *Log, want int) {
	var batch schemas.Batch
	n := 0
	for ; l.Read(&batch) == nil; batch.Reset() {
		n += len(batch.Events)
	}
	if err := l.Close(); err != nil || n != want {
		b.Fatalf("read %d events of %d: %v", n, want, err)
	}
}

// BenchmarkLog reports wall time over the baseline's: of Open alone, and of
// everything. With -cpu 1 that is also the ratio of processor time.
func BenchmarkLog(b *testing.B) {
	const rows = 2_000_000
	for _, order := range []string{"sorted", "unsorted"} {
		b.Run(order, func(b *testing.B) {
			path := writeGeoLog(b, rows, order == "sorted")
			var baseline, opening, all time.Duration
			for b.Loop() {
				start := time.Now()
				parsePlainly(b, path)
				baseline += time.Since(start)

				start = time.Now()
				l, err := Open(b.Context(), []string{path}, Options{})
				if err != nil {
					b.Fatal(err)
				}
				opening += time.Since(start)
				drain(b, l, rows)
				all += time.Since(start)
			}
			b.ReportMetric(float64(all.Nanoseconds())/float64(b.N*rows), "ns/row")
			b.ReportMetric(opening.Seconds()/baseline.Seconds(), "open/baseline")
			b.ReportMetric(all.Seconds()/baseline.Seconds(), "all/baseline")
		})
	}
}

// BenchmarkLongLog reports the memory that the process has taken from the
// system by the end of an unsorted log. It never falls, so the shorter log comes first.
func BenchmarkLongLog(b *testing.B) {
	for _, rows := range []int{5_000_000, 20_000_000} {
		b.Run(strconv.Itoa(rows), func(b *testing.B) {
			path := writeGeoLog(b, rows, false)
			runtime.GC()
			for b.Loop() {
				l, err := Open(b.Context(), []string{path}, Options{})
				if err != nil {
					b.Fatal(err)
				}
				drain(b, l, rows)
			}
			mapped := []metrics.Sample{{Name: "/memory/classes/total:bytes"}}
			metrics.Read(mapped)
			b.ReportMetric(float64(mapped[0].Value.Uint64())/(1<<20), "peak-MiB")
		})
	}
}

// BenchmarkDecode reports how many times faster a message is read than by encoding/json into a struct.
func BenchmarkDecode(b *testing.B) {
	const trip = `"id":"r1234567","time":"2026-03-01T08:00:02.5Z","pool":"nyc","lat":40.773613,"lon":-73.951759,"dest_lat":40.762115,"dest_lon":-73.974525`
	for name, message := range map[string]string{
		"trip": "{" + trip + "}",
		"wide": "{" + trip + `,"app":{"version":"7.12.0","os":"android","flags":[1,2,3]},"note":"ring twice, the bell is quiet","fare":12.5,"seats":2}`,
	} {
		b.Run(name, func(b *testing.B) {
			const batchOf = 1000
			d, value := newDecoder(b, Options{}), []byte(message)
			var batch schemas.Batch
			decode := func() {
				batch.Reset()
				for range batchOf {
					if err := d.Decode(b.Context(), value, onKafka, 0, &batch); err != nil || len(batch.Rejects) > 0 {
						b.Fatal(err, batch.Rejects)
					}
				}
			}
			var plain struct {
				ID, Pool string
				Time     time.Time
				Lat, Lon float64
				DestLat  float64 `json:"dest_lat"`
				DestLon  float64 `json:"dest_lon"`
			}
			var baseline, ours time.Duration
			for b.Loop() {
				start := time.Now()
				for range batchOf {
					if err := json.Unmarshal(value, &plain); err != nil {
						b.Fatal(err)
					}
				}
				middle := time.Now()
				decode()
				baseline, ours = baseline+middle.Sub(start), ours+time.Since(middle)
			}
			b.ReportMetric(float64(ours.Nanoseconds())/float64(b.N*batchOf), "ns/message")
			b.ReportMetric(baseline.Seconds()/ours.Seconds(), "times-faster")
			b.ReportMetric(testing.AllocsPerRun(10, decode)/batchOf, "allocs/message")
		})
	}
}
