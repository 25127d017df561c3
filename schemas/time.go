package schemas

import "time"

// Time is an instant in microseconds since the Unix epoch. Microseconds are
// what Python, DuckDB and Spark all hold without loss.
type Time int64

// Second is the difference between two times one second apart.
const Second Time = 1_000_000

// The times that Dyad accepts: the years 1 to 9999, which RFC 3339 can spell.
const (
	MinTime Time = -62_135_596_800 * Second
	MaxTime Time = 253_402_300_800*Second - 1
)

// TimeOf converts t, dropping what is finer than a microsecond.
func TimeOf(t time.Time) Time { return Time(t.UnixMicro()) }

// UTC converts t to a [time.Time].
func (t Time) UTC() time.Time { return time.UnixMicro(int64(t)).UTC() }

// Add returns t moved by d.
func (t Time) Add(d time.Duration) Time { return t + Time(d/time.Microsecond) }

// SecondsSince returns t - earlier in seconds.
func (t Time) SecondsSince(earlier Time) float64 { return float64(t-earlier) / float64(Second) }

// String renders t in RFC 3339.
func (t Time) String() string { return t.UTC().Format(time.RFC3339Nano) }
