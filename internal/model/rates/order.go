package rates

import (
	"math"

	"example.com/dyad/internal/model/space"
)

// mostOrdered is the most numbers that a roughOrder takes.
const mostOrdered = 2 * space.Batch

// roughOrder puts a few numbers in order, but for those that agree in their first five digits. A processor
// mispredicts about every step of sorting numbers at random, and few of sorting them after this.
type roughOrder struct {
	keys, ranks [mostOrdered]int32
	order       [mostOrdered]uint8
}

// set gives number i.
func (o *roughOrder) set(i int, x float64) {
	bits := int32(math.Float32bits(float32(x)))
	bits ^= bits >> 31 & math.MaxInt32 // negative numbers now sort as integers too
	o.keys[i] = bits&^(mostOrdered-1) | int32(i)
}

// of returns the indexes of the first n numbers, from the least up. Equal numbers stay in their order.
// Without vector instructions it would spare no work, and all stay in their order.
func (o *roughOrder) of(n int) []uint8 {
	ranked := n > 0 && rank(o, n)
	for i, rank := range o.ranks[:n] {
		if !ranked {
			rank = int32(i)
		}
		o.order[rank&(mostOrdered-1)] = uint8(i)
	}
	return o.order[:n]
}
