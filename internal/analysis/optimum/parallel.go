package optimum

import (
	"runtime"
	"sync"
	"sync/atomic"
)

const chunkSize = 256

// InChunks splits the range [0, n) into chunks, and calls work on them from all cores.
// The results are in the order of the chunks, so they do not depend on the number of
// cores or on scheduling.
func InChunks[T any](n int, work func(from, to int) T) []T {
	results := make([]T, (n+chunkSize-1)/chunkSize)
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), len(results)) {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < len(results); i = int(next.Add(1)) - 1 {
				results[i] = work(i*chunkSize, min(n, (i+1)*chunkSize))
			}
		})
	}
	workers.Wait()
	return results
}
