// Package quickselect finds the k-th least item of a list without sorting it.
package quickselect

import "math/rand/v2"

// Partition puts at list[k] the item that a sort would, with no greater item before it and no lesser
// one after. It is Hoare's selection, takes linear time on average, and treats equal lists alike.
func Partition[T any](list []T, k int, less func(a, b *T) bool) {
	// list[k] is a good pivot for a list that is nearly in order, and a bad one for some patterns.
	// So once it has cost this much work, pivots are drawn at random, from a fixed seed.
	patience := 16 * len(list)
	var random rand.PCG
	for lo, hi := 0, len(list)-1; lo < hi; {
		pivot := k
		if patience -= hi - lo; patience < 0 {
			pivot = lo + int(random.Uint64()%uint64(hi-lo+1))
		}
		i, j := lo, hi
		for i <= j {
			for less(&list[i], &list[pivot]) {
				i++
			}
			for less(&list[pivot], &list[j]) {
				j--
			}
			if i > j {
				break
			}
			list[i], list[j] = list[j], list[i]
			switch pivot { // follow it, since a copy would have to be on the heap
			case i:
				pivot = j
			case j:
				pivot = i
			}
			i, j = i+1, j-1
		}
		if j < k {
			lo = i
		}
		if k < i {
			hi = j
		}
	}
}
