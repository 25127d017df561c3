//go:build !purego

package rates

import "golang.org/x/sys/cpu"

// rank counts, for each of the first n keys, those of them that are less. It reports whether this processor could.
func rank(o *roughOrder, n int) bool {
	if cpu.X86.HasAVX2 {
		rankAVX2(&o.keys, &o.ranks, n)
	}
	return cpu.X86.HasAVX2
}

//go:noescape
func rankAVX2(keys, ranks *[mostOrdered]int32, n int)
