package space

import (
	"encoding/binary"
	"math"
	"runtime"
	"sync"

	"github.com/zeebo/xxh3"
)

// shared maps the hash of a matrix to its *sharedSpace.
var shared sync.Map

// SharedMatrix is like [NewMatrix], but builds the space of equal matrices only once, however
// many pools, partitions and checks ask for it. It forgets a space when the matrix that it was built from is freed.
func SharedMatrix(names []string, distances [][]float64) *Space {
	key := hashMatrix(names, distances)
	entry, known := shared.LoadOrStore(key, new(sharedSpace))
	if !known {
		runtime.AddCleanup(&distances[0], func(key xxh3.Uint128) { shared.Delete(key) }, key)
	}
	s := entry.(*sharedSpace)
	s.once.Do(func() { s.space = NewMatrix(names, distances) })
	return s.space
}

type sharedSpace struct {
	once  sync.Once
	space *Space
}

// hashMatrix goes by content, since a caller may change a matrix between two uses.
func hashMatrix(names []string, distances [][]float64) xxh3.Uint128 {
	hash := xxh3.New()
	var bytes []byte
	for i, row := range distances {
		bytes = bytes[:0]
		if names != nil {
			bytes = append(binary.AppendUvarint(bytes, uint64(len(names[i]))), names[i]...)
		}
		for _, d := range row {
			bytes = binary.LittleEndian.AppendUint64(bytes, math.Float64bits(d))
		}
		_, _ = hash.Write(bytes) // a hash never fails
	}
	return hash.Sum128()
}
