package space

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"
	"weak"
)

func matrixOfSize(n int, holes float64) [][]float64 {
	random, distances := rand.New(rand.NewPCG(uint64(n), 3)), make([][]float64, n)
	for i := range distances {
		for range n {
			d := random.ExpFloat64()
			if random.Float64() < holes {
				d = math.NaN()
			}
			distances[i] = append(distances[i], d)
		}
	}
	return distances
}

// floydWarshall is the algorithm as textbooks have it.
func floydWarshall(distances [][]float64) (paths [][]float64) {
	for _, row := range distances {
		paths = append(paths, slices.Clone(row))
	}
	for via, onward := range paths {
		for _, from := range paths {
			first := from[via]
			for to, second := range onward {
				if path := first + second; path < from[to] || math.IsNaN(from[to]) && !math.IsNaN(path) {
					from[to] = path
				}
			}
		}
	}
	return paths
}

// Outcomes depend on the last bit of a distance, so that must not change between releases or processors.
func TestShortestPathsAreThoseOfThePlainAlgorithmToTheBit(t *testing.T) {
	for _, n := range []int{0, 1, strip + 1, stopsPerRound, 2*stopsPerRound + 1, band + 5} {
		for _, holes := range []float64{0, 0.99} {
			if n > band && (holes > 0 || testing.Short()) {
				continue
			}
			distances := matrixOfSize(n, holes)
			got, want := allShortestPaths(distances), floydWarshall(distances)
			if hashMatrix(nil, got) != hashMatrix(nil, want) {
				t.Errorf("%d points, of whose distances %v are holes, get other paths", n, holes)
			}
		}
	}
	relaxedBy := func(relax func(*[4][]float64, *[4]*stopPaths, int, []float64)) []float64 {
		m := matrixOfSize(2*stopsPerRound, 0)
		toStops := [4]*stopPaths{(*stopPaths)(m[4]), (*stopPaths)(m[5]), (*stopPaths)(m[6]), (*stopPaths)(m[7])}
		relax((*[4][]float64)(m), &toStops, stopsPerRound-1, slices.Concat(m[8:]...))
		return slices.Concat(m[:4]...)
	}
	if !slices.Equal(relaxedBy(relax), relaxedBy(plainRelax)) {
		t.Error("relax differs from plainRelax")
	}
}

func TestIsMetricAgreesWithComplete(t *testing.T) {
	for want, matrices := range map[bool][][][]float64{
		true:  {{{0, 3}, {4, 0}}, nil},
		false: {{{0, 1, 7}, {1, 0, 1}, {7, 1, 0}}, {{0, math.NaN()}, {2, 0}}, {{1}}},
	} {
		for _, m := range matrices {
			before := IsMetric(m)
			if _, report := Complete(m); before != want || report.Metric() != want || IsMetric(m) != want {
				t.Errorf("%v is a metric: %t, then %t, then %t", m, before, report.Metric(), IsMetric(m))
			}
		}
	}
	if repaired, _ := Complete([][]float64{{0, 1, 9}, {1, 0, 1}, {math.NaN(), 1, 0}}); !IsMetric(repaired) {
		t.Errorf("%v is no metric", repaired)
	}
}

func TestOnlyEqualMatricesShareASpace(t *testing.T) {
	names, distances := []string{"a", "b"}, [][]float64{{0, 1}, {1, 0}}
	first := SharedMatrix(names, distances)
	if SharedMatrix(names, [][]float64{{0, 1}, {1, 0}}) != first {
		t.Error("an equal matrix gets a space of its own")
	}
	if SharedMatrix([]string{"b", "a"}, distances) == first {
		t.Error("other names get the same space")
	}
	distances[0][1] = 3
	if s := SharedMatrix(names, distances); s.Distance(s.named["a"], s.named["b"]) != 2 {
		t.Error("a changed matrix keeps its old distances")
	}
}

func TestAMatrixThatKeepsChangingLeavesNoOldSpacesBehind(t *testing.T) {
	names, distances := []string{"a", t.TempDir()}, [][]float64{{0, 1}, {1, 0}} // no earlier test has such a name
	old := weak.Make(SharedMatrix(names, distances))
	distances[0][1] = 5
	latest := weak.Make(SharedMatrix(names, distances))
	runtime.GC()
	if old.Value() != nil {
		t.Error("the space of the matrix as it was is still in memory")
	}
	if latest.Value() != SharedMatrix(names, distances) {
		t.Error("the space of the matrix as it is was built again")
	}
	for deadline := time.Now().Add(time.Minute); latest.Value() != nil; runtime.GC() {
		if time.Now().After(deadline) {
			t.Fatal("the space outlives its matrix")
		}
	}
}

// The runtime keeps such a matrix outside its heap.
var fixedMatrix = [][]float64{{0, 8}, {8, 0}}

func TestAMatrixInAPackageVariableIsShared(t *testing.T) {
	names := []string{"e", "f"}
	if first := SharedMatrix(names, fixedMatrix); SharedMatrix(names, fixedMatrix) != first {
		t.Error("its space was built twice")
	}
}
