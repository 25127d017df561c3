//go:build linux

package test

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"example.com/dyad/internal/testenv"
)

// The benchmarks here time whole commands, so each is run with -benchtime 1x.

const logRows = 2_000_000

// memoryOf returns one figure of /proc/PID/status in MiB, or 0 once the process has ended.
func memoryOf(pid int, line string) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if found := regexp.MustCompile(line + `:\s+(\d+)`).FindSubmatch(status); found != nil {
		kiB, _ := strconv.ParseFloat(string(found[1]), 64)
		return kiB / 1024
	}
	return 0
}

// usage is what a command took.
type usage struct {
	seconds, processorSeconds float64
	peakMiB                   float64
}

// measure runs a command, which must succeed. Its peak memory is polled, since the kernel's
// own figure for a child is at least that of the process which started it.
func measure(b *testing.B, set []string, args ...string) (u usage) {
	command := dyad(b, set, args...)
	began := time.Now()
	must(b, command.Start())
	exited := make(chan error, 1)
	go func() { exited <- command.Wait() }()
	for {
		select {
		case err := <-exited:
			must(b, err)
			u.seconds = time.Since(began).Seconds()
			u.processorSeconds = (command.ProcessState.UserTime() + command.ProcessState.SystemTime()).Seconds()
			return u
		case <-time.After(50 * time.Millisecond):
			u.peakMiB = max(u.peakMiB, memoryOf(command.Process.Pid, "VmHWM"))
		}
	}
}

func cityLog(b *testing.B, rows int) string {
	log := filepath.Join(b.TempDir(), "city.csv")
	output(b, dyad(b, nil, "simulate", "--count", fmt.Sprint(rows), "--out", log))
	return log
}

// taxiLog has 20 arrivals a second, each at a pickup drawn from the real taxi log.
func taxiLog(b *testing.B, rows int) string {
	trips, err := csv.NewReader(strings.NewReader(readFile(b, testenv.RealLog(b, "nyc-taxi-2013.csv")))).ReadAll()
	must(b, err)
	latAt, lonAt := slices.Index(trips[0], "pickup_lat"), slices.Index(trips[0], "pickup_lon")
	var places []string
	for _, trip := range trips[1:] {
		lat, err1 := strconv.ParseFloat(trip[latAt], 64)
		lon, err2 := strconv.ParseFloat(trip[lonAt], 64)
		must(b, errors.Join(err1, err2))
		if lat != 0 || lon != 0 {
			places = append(places, fmt.Sprintf(",%.6f,%.6f\n", lat, lon))
		}
	}
	random := rand.New(rand.NewPCG(1, 1))
	text, at := []byte("time,lat,lon\n"), time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	for range rows {
		at = at.Add(time.Duration(random.ExpFloat64() / 20 * float64(time.Second)))
		text = at.AppendFormat(text, "2006-01-02T15:04:05.000000Z")
		text = append(text, places[random.IntN(len(places))]...)
	}
	log := filepath.Join(b.TempDir(), "taxi.csv")
	must(b, os.WriteFile(log, text, 0o666))
	return log
}

func timeReplay(b *testing.B, log string, set ...string) usage {
	dir := b.TempDir()
	defer os.RemoveAll(dir)
	return measure(b, set, "replay", log, "--out", dir)
}

// parseOnly is the baseline of a replay: the seconds that it takes just to parse the times
// and places of a log, with a large buffer and one record for all rows.
func parseOnly(b *testing.B, log string) float64 {
	began := time.Now()
	file, err := os.Open(log)
	must(b, err)
	defer file.Close()
	reader := csv.NewReader(bufio.NewReaderSize(file, 64<<10))
	reader.ReuseRecord = true
	header, err := reader.Read()
	must(b, err)
	timeAt, latAt, lonAt := slices.Index(header, "time"), slices.Index(header, "lat"), slices.Index(header, "lon")
	for {
		row, err := reader.Read()
		if err != nil {
			if !errors.Is(err, io.EOF) {
				b.Fatal(err)
			}
			return time.Since(began).Seconds()
		}
		_, err1 := time.Parse(time.RFC3339Nano, row[timeAt])
		_, err2 := strconv.ParseFloat(row[latAt], 64)
		_, err3 := strconv.ParseFloat(row[lonAt], 64)
		if err1 != nil || err2 != nil || err3 != nil {
			b.Fatal(errors.Join(err1, err2, err3))
		}
	}
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// reportAgainstBaseline shows a figure beside its baseline.
func reportAgainstBaseline(b *testing.B, unit string, figure, baseline float64) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(figure, unit)
	b.ReportMetric(baseline, "baseline-"+unit)
	b.ReportMetric(figure/baseline, "ratio")
}

// onBothLogs runs a benchmark on the simulated city and at the places of the taxi log.
func onBothLogs(b *testing.B, run func(b *testing.B, log string)) {
	b.Run("city", func(b *testing.B) { run(b, cityLog(b, logRows)) })
	b.Run("taxi", func(b *testing.B) { run(b, taxiLog(b, logRows)) })
}

// BenchmarkReplayAgainstParsing sets radius against the parse loop, and surplus against radius.
// The three take turns, so that a change in the machine's speed meets all alike.
func BenchmarkReplayAgainstParsing(b *testing.B) {
	onBothLogs(b, func(b *testing.B, log string) {
		var parsing, radius, radiusCPU, surplus, surplusCPU []float64
		for range 5 {
			parsing = append(parsing, parseOnly(b, log))
			u := timeReplay(b, log)
			radius, radiusCPU = append(radius, u.seconds), append(radiusCPU, u.processorSeconds)
			u = timeReplay(b, log, "policy.name=surplus")
			surplus, surplusCPU = append(surplus, u.seconds), append(surplusCPU, u.processorSeconds)
		}
		reportAgainstBaseline(b, "s", median(radius), median(parsing))
		b.ReportMetric(median(radiusCPU), "cpu-s")
		b.ReportMetric(median(surplus), "surplus-s")
		b.ReportMetric(median(surplusCPU), "surplus-cpu-s")
		b.ReportMetric(median(surplus)/median(radius), "surplus/radius")
	})
}

// BenchmarkCompression sets a replay with output.compression=zstd against one without.
func BenchmarkCompression(b *testing.B) {
	onBothLogs(b, func(b *testing.B, log string) {
		replay := func(compression string) (u usage, bytes float64) {
			dir := b.TempDir()
			defer os.RemoveAll(dir)
			u = measure(b, []string{"output.compression=" + compression}, "replay", log, "--out", dir)
			return u, float64(folderSize(b, dir)) / logRows
		}
		plain, plainBytes := replay("none")
		compressed, bytes := replay("zstd")
		reportAgainstBaseline(b, "B/request", bytes, plainBytes)
		b.ReportMetric(compressed.seconds/plain.seconds, "time-ratio")
		b.ReportMetric(compressed.processorSeconds/plain.processorSeconds, "cpu-ratio")
	})
}

func BenchmarkTenTimesTheLog(b *testing.B) {
	unsorted := func(rows int) string {
		log := cityLog(b, rows)
		output(b, exec.Command("sh", "-c", `(head -n 1 "$0"; tail -n +2 "$0" | shuf) >"$0.csv" && rm "$0"`, log))
		return log + ".csv"
	}
	short, long := timeReplay(b, unsorted(logRows)), timeReplay(b, unsorted(10*logRows))
	reportAgainstBaseline(b, "ns/request", long.seconds/(10*logRows)*1e9, short.seconds/logRows*1e9)
	b.ReportMetric(long.peakMiB, "MiB")
	b.ReportMetric(short.peakMiB, "baseline-MiB")
}

func BenchmarkAuditOfAMillion(b *testing.B) {
	audit := func(rows int) usage {
		dir := b.TempDir()
		run(b, nil, "replay", cityLog(b, rows), "--out", dir)
		return measure(b, nil, "audit", dir, "--budget", "0") // with no budget, it ends only with the proof
	}
	var small []float64
	for range 3 {
		small = append(small, audit(100_000).seconds)
	}
	large := audit(1_000_000)
	reportAgainstBaseline(b, "s", large.seconds, median(small))
	b.ReportMetric(large.peakMiB, "MiB")
}
