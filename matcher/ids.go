package matcher

import (
	"slices"

	"github.com/zeebo/xxh3"

	"example.com/dyad/schemas"
)

// idKey stands for a pool and an ID. At 128 bits, two of them never collide in practice.
type idKey = xxh3.Uint128

func keyOf(pool, id string) idKey { return xxh3.HashString128Seed(id, xxh3.HashString(pool)) }

// idState is what has become of an ID. Snapshots store the values.
type idState uint8

const (
	unknown        idState = iota
	waiting                // its request waits
	left                   // its request had an outcome
	cancelledEarly         // its cancel came, but not yet its request
)

type idRecord struct {
	key   idKey
	at    schemas.Time // when it left or was cancelled
	slot  int32        // of the request that waits
	state idState
}

// ids remembers the IDs that wait, and those that recently left.
type ids struct {
	limits Limits
	// index holds ^slot for a request that waits, and otherwise the serial number of a record.
	index map[idKey]int64
	// The record with serial number n, for oldest <= n < next, is at n modulo len(ring).
	ring         []idRecord
	oldest, next int64
}

func (s *ids) init(limits Limits) {
	*s = ids{limits: limits, index: make(map[idKey]int64), ring: make([]idRecord, 16)}
}

func (s *ids) at(serial int64) *idRecord { return &s.ring[serial&int64(len(s.ring)-1)] }

func (s *ids) find(key idKey, now schemas.Time) idRecord {
	for s.oldest < s.next && s.at(s.oldest).at.Add(s.limits.DuplicateWindow) < now {
		s.forgetOldest()
	}
	switch n, found := s.index[key]; {
	case !found:
		return idRecord{}
	case n < 0:
		return idRecord{state: waiting, slot: int32(^n)}
	default:
		return *s.at(n)
	}
}

func (s *ids) wait(key idKey, slot int32) { s.index[key] = ^int64(slot) }

func (s *ids) remember(key idKey, state idState, now schemas.Time) {
	if s.next-s.oldest >= int64(s.limits.IDs) {
		s.forgetOldest()
	}
	if s.next-s.oldest == int64(len(s.ring)) {
		s.ring = append(s.ring, s.ring...) // each record is now at both of its possible places
	}
	*s.at(s.next) = idRecord{key: key, at: now, state: state}
	s.index[key] = s.next
	s.next++
}

func (s *ids) forgetOldest() {
	// An early cancel's record is superseded when its request comes.
	if record := s.at(s.oldest); record.state == left || s.index[record.key] == s.oldest {
		delete(s.index, record.key)
	}
	s.oldest++
}

// records returns a copy of what is remembered, oldest first.
func (s *ids) records() []idRecord {
	start, n := int(s.oldest)&(len(s.ring)-1), int(s.next-s.oldest)
	wrapped := max(0, start+n-len(s.ring))
	return slices.Concat(s.ring[start:start+n-wrapped], s.ring[:wrapped])
}
