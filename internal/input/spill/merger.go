package spill

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
)

// Merger yields the records of many runs in order. It is a tournament tree of losers
// (Knuth, volume 3, section 5.4.1): each record costs one comparison for each level
// of the tree.
type Merger struct {
	cursors []cursor
	losers  []head // the later head of the comparison at each inner node; node 1 is the root
	winner  head   // the earliest head of all
	// runnerUp is a key that no other run's head is below. While the winner's run stays below it, the
	// tree needs no change. So the runs of a log that is in order are merged with one comparison a record.
	runnerUp uint64
	taken    int // size of the record last returned; it is consumed in the next call, so it stays valid until then
}

// head stands for the next record of a run. Heads are ordered by key and then by
// run, which keeps the merge stable.
type head struct{ key, run uint64 }

const (
	signBit   = 1 << 63        // flipping it makes keys compare as unsigned numbers
	exhausted = math.MaxUint64 // the key of a run that has no records left
)

// order returns the earlier and the later of two heads. It has no branch, because
// the processor could not predict one: a 128-bit subtraction gives a mask, and the
// mask swaps the two.
func order(a, b head) (earlier, later head) {
	_, borrow := bits.Sub64(b.run, a.run, 0)
	_, borrow = bits.Sub64(b.key, a.key, borrow)
	key, run := (a.key^b.key)&-borrow, (a.run^b.run)&-borrow
	return head{a.key ^ key, a.run ^ run}, head{b.key ^ key, b.run ^ run}
}

func newMerger(cursors []cursor) (*Merger, error) {
	if len(cursors) == 0 {
		cursors = []cursor{{}}
	}
	n := len(cursors)
	m := &Merger{cursors: cursors, losers: make([]head, n)}
	winners := make([]head, 2*n)
	for run := range cursors {
		key, err := cursors[run].peek()
		if err != nil {
			return nil, err
		}
		winners[n+run] = head{key, uint64(run)}
	}
	for node := n - 1; node > 0; node-- {
		winners[node], m.losers[node] = order(winners[2*node], winners[2*node+1])
	}
	m.winner = winners[1]
	return m, nil
}

// Next returns a record that is valid until the next call, or io.EOF. Keys
// must be below math.MaxInt64.
func (m *Merger) Next() (key int64, record []byte, err error) {
	key, framed, err := m.next()
	if err != nil {
		return 0, nil, err
	}
	return key, framed[headerSize:], nil
}

// next is Next, but leaves the header on the record.
func (m *Merger) next() (key int64, framed []byte, err error) {
	winner := m.winner
	if m.taken > 0 {
		c := &m.cursors[winner.run]
		c.rest = c.rest[m.taken:]
		m.taken = 0
		if winner.key, err = c.peek(); err != nil {
			return 0, nil, err
		}
		if winner.key >= m.runnerUp {
			winner = m.replay(winner)
		}
		m.winner = winner
	}
	if winner.key == exhausted {
		return 0, nil, io.EOF
	}
	c := &m.cursors[winner.run]
	size := headerSize + int(binary.LittleEndian.Uint32(c.rest[8:]))
	if len(c.rest) < size {
		if err := c.fill(size); err != nil {
			return 0, nil, err
		}
	}
	m.taken = size
	return int64(winner.key ^ signBit), c.rest[:size], nil
}

// replay takes the new head of the last winner's run up the tree, and returns the new winner.
func (m *Merger) replay(next head) (winner head) {
	parent := (len(m.losers) + int(next.run)) / 2
	winner, m.runnerUp = next, 0
	for node := parent; node > 0; node /= 2 {
		winner, m.losers[node] = order(winner, m.losers[node])
	}
	if winner.run == next.run { // so the best of all other runs has just lost to it
		m.runnerUp = exhausted
		for node := parent; node > 0; node /= 2 {
			m.runnerUp = min(m.runnerUp, m.losers[node].key)
		}
	}
	return winner
}

// cursor is what is left of a run: rest, and then whatever is still on disk.
type cursor struct {
	rest   []byte
	disk   *io.SectionReader
	buffer []byte
}

// peek returns the key of the next record with its sign bit flipped, or exhausted.
func (c *cursor) peek() (uint64, error) {
	if len(c.rest) < headerSize && c.disk != nil {
		if err := c.fill(headerSize); err != nil {
			return 0, err
		}
	}
	if len(c.rest) == 0 {
		*c = cursor{} // frees the run
		return exhausted, nil
	}
	return binary.LittleEndian.Uint64(c.rest) ^ signBit, nil
}

// fill reads until rest holds size bytes, unless the run has ended cleanly.
func (c *cursor) fill(size int) error {
	const bufferSize = 64 << 10
	if len(c.buffer) < size {
		c.buffer = make([]byte, max(size, bufferSize))
	}
	kept := copy(c.buffer, c.rest)
	n, err := io.ReadAtLeast(c.disk, c.buffer[kept:], size-kept)
	c.rest = c.buffer[:kept+n]
	if err != nil && (!errors.Is(err, io.EOF) || kept > 0) {
		return fmt.Errorf("reading the sorted log back from its temporary file: %v", err) //nolint:errorlint // it must not pass for io.EOF
	}
	return nil
}
