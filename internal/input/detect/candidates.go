package detect

import (
	"context"
	"slices"
	"strings"
	"sync"
)

// Candidates remembers unused columns that look like the user, the side or the seats. They are too
// unsure to be read, but a warning can suggest them. It is safe for concurrent use, and
// a nil Candidates remembers nothing.
type Candidates struct {
	mu   sync.Mutex
	best [len(fieldNames)]candidate
}

type candidate struct {
	name string
	rank int
}

type candidatesKey struct{}

// WithCandidates returns a context in which package ingest notes candidates in c. They
// travel this way because they are only for diagnosis, and no part of its public API.
func WithCandidates(ctx context.Context, c *Candidates) context.Context {
	return context.WithValue(ctx, candidatesKey{}, c)
}

// CandidatesOf returns the candidates of a context, or nil.
func CandidatesOf(ctx context.Context) *Candidates {
	c, _ := ctx.Value(candidatesKey{}).(*Candidates)
	return c
}

// maxCandidateBytes is the longest name that a message quotes in full.
const maxCandidateBytes = 60

// Note looks among the names of a header or a record for those that its layout does not read.
func (c *Candidates) Note(names []string, l *Layout) {
	if c == nil {
		return
	}
	columns := newColumns(names)
	for _, ref := range l.Refs() {
		columns.taken[ref.Column] = true
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for i, name := range names {
		if columns.taken[i] || columns.parent[i] || len(name) > maxCandidateBytes {
			continue
		}
		c.best[User].keepBetter(name, rankUser(columns.keys[i]))
		c.best[Side].keepBetter(name, rankSide(columns.keys[i]))
		if l.mayLackSeats {
			c.best[Seats].keepBetter(name, rankIn("partysize", "seats", "partycount", "groupsize")(columns.keys[i]))
		}
	}
}

// Best returns the likeliest column of a field, or "".
func (c *Candidates) Best(f Field) string {
	if c == nil {
		return ""
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.best[f].name
}

func (c *candidate) keepBetter(name string, rank int) {
	if rank > 0 && (c.rank == 0 || rank < c.rank) {
		*c = candidate{strings.Clone(name), rank}
	}
}

var (
	userWords    = []string{"user", "player", "account", "member", "customer", "person", "profile", "rider", "passenger", "driver", "client", "owner"}
	userSuffixes = []string{"id", "uuid", "uid", "key", "", "name", "handle"}
	sideWords    = []string{"side", "role", "gender", "sex", "team", "usertype", "kind"}
)

// rankUser ranks keys such as userid and playername, and then those that end in one, such as ticketuserid.
func rankUser(key string) int {
	const lastResort = 1000
	rank := lastResort * rankIn("uid", "login", "handle", "nickname", "email")(key)
	for s, suffix := range userSuffixes {
		stem, ok := strings.CutSuffix(key, suffix)
		if !ok {
			continue
		}
		if w := slices.Index(userWords, stem); w >= 0 {
			return 1 + w*len(userSuffixes) + s
		}
		if rank == 0 && slices.ContainsFunc(userWords, func(word string) bool { return strings.HasSuffix(stem, word) }) {
			rank = lastResort/2 + s
		}
	}
	return rank
}

// rankSide ranks keys such as role, also in the user's object.
func rankSide(key string) int {
	for _, prefix := range []string{"", "user", "player", "profile"} {
		stem, ok := strings.CutPrefix(key, prefix)
		if rank := rankIn(sideWords...)(stem); ok && rank > 0 {
			return rank
		}
	}
	return 0
}
