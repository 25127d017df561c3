package optimum

import (
	"runtime"
	"testing"
	"time"
)

func timeCertified(b *testing.B, p *Problem) (Result, float64) {
	b.Helper()
	runtime.GC()
	start := time.Now()
	result, err := Solve(b.Context(), p)
	if err != nil || !result.Certified {
		b.Fatalf("certified %v, error %v", result.Certified, err)
	}
	return result, time.Since(start).Seconds()
}

// BenchmarkMillion reports the time of a million requests over the mean time of
// five logs of 100,000, and all the memory that the process ever held.
func BenchmarkMillion(b *testing.B) {
	const smallLogs = 5
	var small, large float64
	seed := uint64(0)
	for b.Loop() {
		for range smallLogs {
			seed++
			_, wall := timeCertified(b, city(100_000, seed))
			small += wall / smallLogs
		}
		_, wall := timeCertified(b, city(1_000_000, seed))
		large += wall
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(large/float64(b.N), "million-s")
	b.ReportMetric(large/small, "million/100k")
	b.ReportMetric(float64(memory.Sys)/(1<<30), "peak-GiB")
}

// BenchmarkShapes reports each hard kind of log against a plain one.
func BenchmarkShapes(b *testing.B) {
	const n = 20_001
	_, plainWall := timeCertified(b, shape{}.problem(n))
	for _, s := range shapes {
		b.Run(s.name, func(b *testing.B) {
			p := s.problem(n)
			for b.Loop() {
				timeCertified(b, p)
			}
			b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)/plainWall, "shape/plain")
		})
	}
}
