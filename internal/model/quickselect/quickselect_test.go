package quickselect

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAnyOrderIsPartitionedInLinearTime(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for name, item := range map[string]func(i, n int) int{
		"random":     func(_, n int) int { return rng.IntN(n) },
		"few values": func(int, int) int { return rng.IntN(3) },
		"rising":     func(i, _ int) int { return i },
		"falling":    func(i, _ int) int { return -i },
		"a peak":     func(i, n int) int { return min(i, n-i) },
		"rotated":    func(i, n int) int { return (i + n/2) % n },
	} {
		for _, n := range []int{1, 2, 3, 10, 10_000} {
			for _, k := range []int{0, n / 4, n / 2, n - 1} {
				list, comparisons := make([]int, n), 0
				for i := range list {
					list[i] = item(i, n)
				}
				sorted := slices.Sorted(slices.Values(list))
				Partition(list, k, func(a, b *int) bool { comparisons++; return *a < *b })
				slices.Sort(list[:k])
				slices.Sort(list[k+1:])
				if !slices.Equal(list, sorted) || comparisons > 30*n {
					t.Errorf("%s, item %d of %d: partitioned is %t, after %d comparisons", name, k, n, slices.Equal(list, sorted), comparisons)
				}
			}
		}
	}
}
