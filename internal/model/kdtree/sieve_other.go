//go:build !amd64 || purego

package kdtree

// Vectorised reports whether this processor tests eight items at once, which makes large leaves quick.
var Vectorised = false

func sift(s *sieve, rows []row, end int) (count, left int) { return plainSift(s, rows, end) }
