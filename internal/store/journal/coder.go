package journal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
)

// coder writes rows or reads them. Each of its methods does either, so rows.go
// describes a table once, and the two directions cannot drift apart.
//
// A field is stored only if it differs from a guess, which the reader can make from what
// it has already read. Each row has a mask, with a bit for each such question in the order
// asked. The masks are unsigned varints in one string of bytes, and the fields are in another.
type coder struct {
	reading       bool
	masks, values []byte // so far, or still unread
	err           error

	mask, bit uint64 // of the current row, and of its next question

	names   []string       // those spelled out so far, if reading
	numbers map[string]int // their places in that list, from 1, if writing
}

var errBadRows = errors.New("its rows cannot be decoded")

// fail makes all further reading give zeros.
func (c *coder) fail() { c.err, c.masks, c.values = errBadRows, nil, nil }

// table codes a list of rows. Each may be guessed from the one before, which is zero for the first.
func table[R any](c *coder, rows *[]R, code func(row, before *R)) {
	count := c.unsigned(uint64(len(*rows)))
	if c.reading && count > uint64(len(c.masks)) {
		c.fail()
	}
	var before *R
	for i := 0; uint64(i) < count && c.err == nil; i++ {
		if before == nil {
			before = new(R)
		}
		c.mask, c.bit = 0, 1
		if c.reading {
			*rows, c.mask = append(*rows, *new(R)), c.cutVarint(&c.masks)
		}
		code(&(*rows)[i], before)
		if !c.reading {
			c.masks = binary.AppendUvarint(c.masks, c.mask)
		}
		before = &(*rows)[i]
	}
}

// stored takes the next bit of the mask. A writer sets it to needed, and a reader ignores that.
func (c *coder) stored(needed bool) bool {
	bit := c.bit
	c.bit <<= 1
	if needed && !c.reading {
		c.mask |= bit
	}
	return c.mask&bit != 0
}

func (c *coder) cutVarint(from *[]byte) uint64 {
	x, size := binary.Uvarint(*from)
	if size <= 0 {
		c.fail()
		return 0
	}
	*from = (*from)[size:]
	return x
}

func (c *coder) cut(size uint64) (part []byte) {
	if size > uint64(len(c.values)) {
		c.fail()
		return nil
	}
	part, c.values = c.values[:size], c.values[size:]
	return part
}

// The next five methods take no bit. They write their argument and return it, or return what they read.

func (c *coder) unsigned(x uint64) uint64 {
	if c.reading {
		return c.cutVarint(&c.values)
	}
	c.values = binary.AppendUvarint(c.values, x)
	return x
}

func (c *coder) signed(x int64) int64 {
	zigzag := c.unsigned(uint64(x<<1 ^ x>>63))
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

func (c *coder) word(x uint64) uint64 {
	if !c.reading {
		c.values = binary.LittleEndian.AppendUint64(c.values, x)
	} else if part := c.cut(8); part != nil {
		return binary.LittleEndian.Uint64(part)
	}
	return x
}

func (c *coder) float(x float64) float64 { return math.Float64frombits(c.word(math.Float64bits(x))) }

func (c *coder) spell(s string) string {
	size := c.unsigned(uint64(len(s)))
	if c.reading {
		return string(c.cut(size))
	}
	c.values = append(c.values, s...)
	return s
}

// set gives a reader's field its value. A writer leaves its rows untouched.
func set[T any](c *coder, field *T, value T) {
	if c.reading {
		*field = value
	}
}

func (c *coder) flag(field *bool) { set(c, field, c.stored(*field)) }

// integer stores the difference from the guess.
func integer[T ~int32 | ~int64](c *coder, field *T, guess T) {
	if c.stored(*field != guess) {
		guess += T(c.signed(int64(*field - guess)))
	}
	set(c, field, guess)
}

func (c *coder) text(field *string, guess string) {
	if c.stored(*field != guess) {
		guess = c.spell(*field)
	}
	set(c, field, guess)
}

// name is for text with few values. Each is spelled out once, after a 0, and from then on given by its number.
func name[S ~string](c *coder, field *S, guess S) {
	if c.stored(*field != guess) {
		guess = S(c.numbered(string(*field)))
	}
	set(c, field, guess)
}

func (c *coder) numbered(s string) string {
	switch number := c.unsigned(uint64(c.numbers[s])); {
	case number == 0 && c.reading:
		s = c.spell(s)
		c.names = append(c.names, s)
	case number == 0:
		c.spell(s)
		c.numbers[s] = len(c.numbers) + 1
	case c.reading && number > uint64(len(c.names)):
		c.fail()
	case c.reading:
		s = c.names[number-1]
	}
	return s
}

// isSet reports whether a number is other than the zero value. A negative zero is.
func isSet(x float64) bool { return math.Float64bits(x) != 0 }

// bitsOf returns the bits of a guess. Processors differ in the NaNs that they compute, so those count as zero.
func bitsOf(guess float64) uint64 {
	if math.IsNaN(guess) {
		return 0
	}
	return math.Float64bits(guess)
}

// number stores all eight bytes.
func (c *coder) number(field *float64, guess float64) {
	bits := bitsOf(guess)
	if c.stored(math.Float64bits(*field) != bits) {
		bits = c.word(math.Float64bits(*field))
	}
	set(c, field, math.Float64frombits(bits))
}

// nearly is for a guess that is usually wrong only in its last bits.
func (c *coder) nearly(field *float64, guess float64) {
	bits := int64(math.Float64bits(*field))
	integer(c, &bits, int64(bitsOf(guess)))
	set(c, field, math.Float64frombits(uint64(bits)))
}

// decimal is for numbers that often have at most six decimals, as degrees and waits do. It stores those as millionths.
func (c *coder) decimal(field *float64, guess float64) {
	bits := math.Float64bits(*field)
	if !c.stored(bits != bitsOf(guess)) {
		set(c, field, math.Float64frombits(bitsOf(guess)))
		return
	}
	millionths := int64(math.RoundToEven(*field * 1e6))
	if c.stored(math.Float64bits(float64(millionths)/1e6) != bits) {
		set(c, field, c.float(*field))
	} else {
		set(c, field, float64(c.signed(millionths))/1e6)
	}
}

// list keeps an empty list apart from a nil one. Each item takes at least a byte.
func list[T any](c *coder, field *[]T, item func(T) T) {
	if !c.stored(*field != nil) {
		return
	}
	count := c.unsigned(uint64(len(*field)))
	if c.reading && count > uint64(len(c.values)) {
		c.fail()
	} else if c.reading {
		*field = make([]T, count)
	}
	for i := range *field {
		set(c, &(*field)[i], item((*field)[i]))
	}
}

func (c *coder) bytes(field *[]byte) {
	if !c.stored(*field != nil) {
		return
	}
	size := c.unsigned(uint64(len(*field)))
	if c.reading {
		*field = bytes.Clone(c.cut(size))
	} else {
		c.values = append(c.values, *field...)
	}
}
