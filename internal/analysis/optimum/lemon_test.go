package optimum

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"example.com/dyad/internal/testenv"
)

// lemon is the path of the compiled testdata/lemon.cc.
type lemon string

func buildLemon(tb testing.TB) lemon {
	tb.Helper()
	compiler := testenv.Tool(tb, "g++")
	if exec.Command(compiler, "-E", "-o", os.DevNull, "testdata/lemon.cc").Run() != nil {
		testenv.Missing(tb, "the LEMON graph library (Debian: liblemon-dev)")
	}
	path := filepath.Join(tb.TempDir(), "lemon")
	if out, err := exec.Command(compiler, "-O2", "-DNDEBUG", "-o", path, "testdata/lemon.cc", "-llemon").CombinedOutput(); err != nil {
		tb.Fatalf("%v\n%s", err, out)
	}
	return lemon(path)
}

// graph is LEMON's input, with weights in millionths.
type graph struct {
	vertices, edges int
	text            []byte
}

const million = 1e6

func (g *graph) join(a, b int, weight float64) {
	if weight < 1e10 { // LEMON's integers hold no more, and no optimum here needs more.
		g.edges++
		g.text = fmt.Appendf(g.text, "%d %d %.0f\n", a, b, weight*million)
	}
}

// solve returns the least weight of a perfect matching, and the seconds that
// the matching call took.
func (l lemon) solve(tb testing.TB, g *graph) (cost, wall float64) {
	tb.Helper()
	cmd := exec.Command(string(l))
	cmd.Stdin = bytes.NewReader(append(fmt.Appendf(nil, "%d %d\n", g.vertices, g.edges), g.text...))
	out, err := cmd.CombinedOutput()
	if err == nil {
		_, err = fmt.Sscan(string(out), &cost, &wall)
	}
	if err != nil {
		tb.Fatalf("LEMON: %v\n%s", err, out)
	}
	return cost / million, wall
}

// allPairs states p as a perfect matching problem. Each request has a copy, which it is
// matched with when it stays alone. Copies pair up at no cost along the same edges. The
// dummy vertex is one more request.
func allPairs(p *Problem) *graph {
	n := len(p.Requests)
	half := n + 1
	g := &graph{vertices: 2 * half}
	both := func(a, b int, weight float64) {
		if weight < inf {
			g.join(a, b, weight)
			g.join(half+a, half+b, 0)
		}
	}
	g.join(n, half+n, 0)
	for b, r := range p.Requests {
		g.join(b, half+b, r.Alone)
		if p.OneFree {
			both(b, n, 0)
		}
		for a := range b {
			both(a, b, specifiedWeight(p, a, b))
		}
	}
	return g
}

func TestSolveEqualsLemonOnAllPairs(t *testing.T) {
	testenv.Slow(t)
	other := buildLemon(t)
	for i, s := range shapes {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			n := 201 - i%2
			if s.problem(n).hasSides() {
				n += sampleStride*minSampleSize - 200 // enough for a warm start
			}
			p := s.problem(n)
			want, _ := other.solve(t, allPairs(p))
			requireOptimum(t, 1, p, want, float64(n)/million)
		})
	}
}

// auditUber returns a function that times the whole command `dyad audit` on a replay of the Uber log.
func auditUber(b *testing.B) func() float64 {
	dir := b.TempDir()
	dyad, run := filepath.Join(dir, "dyad"), filepath.Join(dir, "run")
	call := func(name string, args ...string) []byte {
		out, err := exec.Command(name, args...).CombinedOutput()
		if err != nil {
			b.Fatalf("%v: %s", err, out)
		}
		return out
	}
	call("go", "build", "-o", dyad, "example.com/dyad/cmd/dyad")
	call(dyad, "replay", testenv.RealLog(b, "nyc-uber-2014.csv"), "--out", run)
	return func() float64 {
		began := time.Now()
		if out := call(dyad, "audit", run, "--json"); !bytes.Contains(out, []byte(`"certified":true`)) {
			b.Fatalf("not certified: %s", out)
		}
		return time.Since(began).Seconds()
	}
}

// BenchmarkUberAgainstLemon reports the time of a whole audit over the
// time of LEMON's matching call on each request's 48 cheapest partners.
func BenchmarkUberAgainstLemon(b *testing.B) {
	p := uber.load(b)
	baseline := buildLemon(b)
	audit := auditUber(b)
	n := len(p.Requests)
	partners, _ := newIndex(p, 1, nil).nearest(b.Context(), 48)
	g := &graph{vertices: n + 1}
	for _, e := range startingPairs(partners, slices.Repeat([]int32{-1}, n)) {
		g.join(int(e.a), int(e.b), p.weight(e.a, e.b))
	}
	for a := range n { // The count is odd, and one request is free.
		g.join(a, n, 0)
	}
	var ours, theirs float64
	for b.Loop() {
		result, _ := timeCertified(b, p)
		cost, lemonWall := baseline.solve(b, g)
		ours += audit()
		theirs += lemonWall
		b.ReportMetric(cost-result.Cost, "lemon-excess-cost")
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours/float64(b.N), "dyad-s")
	b.ReportMetric(theirs/float64(b.N), "lemon-s")
	b.ReportMetric(ours/theirs, "dyad/lemon")
}
