package space

import (
	"encoding/binary"
	"math"
	"runtime"
	"sync"
	"weak"

	"github.com/zeebo/xxh3"
)

// SharedMatrix is like [NewMatrix], but builds the space of equal matrices only once, however many pools, partitions
// and checks ask for it. It forgets a space when the matrix that it was built from is freed, or comes again with other content.
func SharedMatrix(names []string, distances [][]float64) *Space {
	s := shared.find(hashMatrix(names, distances), &distances[0])
	s.once.Do(func() { s.space = NewMatrix(names, distances) })
	return s.space
}

type sharedSpace struct {
	hash  xxh3.Uint128
	once  sync.Once
	space *Space
}

// sharedSpaces has at most one space for each matrix in memory, which it knows by its first row.
type sharedSpaces struct {
	mu       sync.Mutex
	byMatrix map[weak.Pointer[[]float64]]*sharedSpace
}

var shared = sharedSpaces{byMatrix: make(map[weak.Pointer[[]float64]]*sharedSpace)}

// find returns the entry with a hash. If there is none, it gives the matrix a new one.
func (all *sharedSpaces) find(hash xxh3.Uint128, firstRow *[]float64) *sharedSpace {
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, s := range all.byMatrix {
		if s.hash == hash {
			return s
		}
	}
	matrix := weak.Make(firstRow)
	if all.byMatrix[matrix] == nil {
		runtime.AddCleanup(firstRow, all.forget, matrix)
	}
	all.byMatrix[matrix] = &sharedSpace{hash: hash}
	return all.byMatrix[matrix]
}

func (all *sharedSpaces) forget(matrix weak.Pointer[[]float64]) {
	all.mu.Lock()
	defer all.mu.Unlock()
	delete(all.byMatrix, matrix)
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
