package spill

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestSorterAgreesWithAStableSort(t *testing.T) {
	type record struct {
		key  int64
		text string
	}
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 0))
		s, spread, step := NewSorter(1<<r.IntN(20)), int64(1)<<r.IntN(42), int64(1)<<r.IntN(20)
		var want []record
		var b Builder
		for range r.IntN(12) {
			for range r.IntN(3) * r.IntN(200) {
				next := record{(r.Int64N(spread) - spread/2) * step, fmt.Sprint(len(want))}
				if seed%3 == 0 { // nearly in order, with ties between runs
					next.key = int64(len(want)/4 + r.IntN(3))
				}
				if r.IntN(500) == 0 { // longer than a buffer
					next.text += strings.Repeat("x", 100_000)
				}
				want = append(want, next)
				b.Add(next.key, []byte(next.text))
			}
			if err := s.Add(b.Run()); err != nil {
				t.Fatal(err)
			}
		}
		slices.SortStableFunc(want, func(a, b record) int { return cmp.Compare(a.key, b.key) })

		var got []record
		m, err := s.Merge()
		for err == nil {
			var key int64
			var text []byte
			if key, text, err = m.Next(); err == nil {
				got = append(got, record{key, string(text)})
			}
		}
		if closing := s.Reset(); !errors.Is(err, io.EOF) || closing != nil || !slices.Equal(got, want) {
			t.Fatalf("seed %d: %d records of %d, or out of order: %v, %v", seed, len(got), len(want), err, closing)
		}
	}
}
