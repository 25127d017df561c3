package rates

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestARoughOrderIsTheStableOrderOfNumbersThatDiffer(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 19))
	var rough roughOrder
	for n := range mostOrdered + 1 {
		numbers, want := make([]float64, n), make([]uint8, n)
		for i := range numbers {
			numbers[i], want[i] = []float64{float64(rng.IntN(60) - 30), math.Ldexp(1, rng.IntN(60)-30), math.Inf(1)}[rng.IntN(3)], uint8(i)
			rough.set(i, numbers[i])
		}
		if rank(new(roughOrder), 1) {
			slices.SortStableFunc(want, func(a, b uint8) int { return cmp.Compare(numbers[a], numbers[b]) })
		}
		if got := rough.least(10, n); len(got) < min(10, n) || !slices.Equal(got, want[:len(got)]) ||
			len(got) < n && numbers[want[len(got)]] == numbers[want[9]] {
			t.Fatalf("the order of %v is %v, want %v", numbers, got, want)
		}
	}
}
