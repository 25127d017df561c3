package parquetfile

import "encoding/binary"

// packed reads integers that are packed from the lowest bit of each byte.
type packed struct {
	data []byte
	bit  uint64
}

func (p *packed) next(width uint64) (x uint64) {
	start, shift := p.bit/8, p.bit%8
	p.bit += width
	if start+8 <= uint64(len(p.data)) && shift+width <= 64 {
		return binary.LittleEndian.Uint64(p.data[start:]) >> shift & (1<<width - 1)
	}
	if p.bit > 8*uint64(len(p.data)) {
		panic(errPage)
	}
	for found := uint64(0); found < width; start++ {
		x |= uint64(p.data[start]>>shift) << found
		found += 8 - shift
		shift = 0
	}
	return x & (1<<width - 1)
}

// cutPacked takes n bytes of packed integers. The last of a page may lack their padding.
func cutPacked(data *[]byte, n uint64) packed {
	return packed{data: cut(data, min(n, uint64(len(*data))))}
}

func cutUvarint(data *[]byte) uint64 {
	x, size := binary.Uvarint(*data)
	if size <= 0 {
		panic(errPage)
	}
	*data = (*data)[size:]
	return x
}

// cutVarint returns a signed number in two's complement, in which sums wrap as the writer's did.
func cutVarint(data *[]byte) uint64 {
	x := cutUvarint(data)
	return x>>1 ^ -(x & 1)
}

// runs reads the encoding RLE, in which each run either repeats one integer or packs several.
type runs struct {
	data  []byte
	width uint64

	// The current run.
	left     uint64
	isPacked bool
	packed   packed
	repeated uint64
}

func (r *runs) next() uint64 {
	for r.left == 0 {
		header := cutUvarint(&r.data)
		r.left, r.isPacked = header>>1, header&1 == 1
		if r.isPacked {
			r.packed = cutPacked(&r.data, r.left*r.width)
			r.left *= 8
		} else {
			value := packed{data: cut(&r.data, (r.width+7)/8)}
			r.repeated = value.next(r.width)
		}
	}
	r.left--
	if r.isPacked {
		return r.packed.next(r.width)
	}
	return r.repeated
}

// deltas reads the encoding DELTA_BINARY_PACKED: a first integer, and then blocks of differences.
// A block has its least difference, the width of each of its miniblocks, and the miniblocks.
type deltas struct {
	data                      []byte
	miniblocks, miniblockSize uint64
	left                      uint64 // integers not yet returned
	upcoming                  uint64 // the next of them

	least         uint64
	widths        []byte // of the block's miniblocks that are not yet begun
	miniblock     packed
	width, inMini uint64 // the current miniblock's width, and how many differences it has left
}

func newDeltas(data []byte) *deltas {
	blockSize := cutUvarint(&data)
	d := &deltas{miniblocks: cutUvarint(&data), left: cutUvarint(&data), upcoming: cutVarint(&data)}
	if d.miniblocks == 0 || d.miniblocks > blockSize || blockSize > 1<<32 {
		panic(errPage)
	}
	d.data, d.miniblockSize = data, blockSize/d.miniblocks
	return d
}

func (d *deltas) nextMiniblock() {
	if len(d.widths) == 0 {
		d.least = cutVarint(&d.data)
		d.widths = cut(&d.data, d.miniblocks)
	}
	d.width, d.inMini = uint64(cut(&d.widths, 1)[0]), d.miniblockSize
	if d.width > 64 {
		panic(errPage)
	}
	d.miniblock = cutPacked(&d.data, d.miniblockSize*d.width/8)
}

func (d *deltas) next() uint64 {
	if d.left == 0 {
		panic(errPage)
	}
	x := d.upcoming
	d.left--
	if d.left > 0 {
		if d.inMini == 0 {
			d.nextMiniblock()
		}
		d.inMini--
		d.upcoming += d.least + d.miniblock.next(d.width)
	}
	return x
}

// rest returns what follows the integers, none of which may have been read.
func (d *deltas) rest() []byte {
	ahead := *d
	for found := uint64(1); found < d.left; found += d.miniblockSize {
		ahead.nextMiniblock()
	}
	return ahead.data
}
