//go:build !purego

package kdtree

import "golang.org/x/sys/cpu"

// Vectorised reports whether this processor tests eight items at once, which makes large leaves quick.
var Vectorised = cpu.X86.HasAVX2 && cpu.X86.HasFMA && cpu.X86.HasPOPCNT

func sift(s *sieve, rows []row, end int) (count, left int) {
	if Vectorised {
		last := uint(end-1) / lanes * uint(s.blockRows)
		return siftAVX2(s, &rows[last:][:s.blockRows][0], end)
	}
	return plainSift(s, rows, end)
}

//go:noescape
func siftAVX2(s *sieve, lastBlock *row, end int) (count, left int)

// setBits lists the set bits of each byte, highest first. The assembly reads it.
//
//nolint:unused // the linter reads no assembly
var setBits = func() (lists [256][lanes]uint8) {
	for mask := range lists {
		list := lists[mask][:0]
		for lane := lanes - 1; lane >= 0; lane-- {
			if mask>>lane&1 == 1 {
				list = append(list, uint8(lane))
			}
		}
	}
	return lists
}()
