package values

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"time"

	"example.com/dyad/internal/input/jsonscan"
)

// The typed formats (Parquet, Arrow, Avro, Protobuf) turn their values into JSON text,
// so that a value means the same in every format.

// ErrUnknownType is wrapped by the errors of [UnknownType].
var ErrUnknownType = errors.New("which is not read; cast it to text or a number")

// UnknownType returns the error for a column whose values cannot be rendered.
func UnknownType(column, name string) error {
	return fmt.Errorf("column %q has the type %s, %w", column, name, ErrUnknownType)
}

// AppendTimestamp appends a count of units since the epoch. If wallClock, the count
// is of local time in an unknown zone. It is then written without a zone, and so
// follows input.timezone.
func AppendTimestamp(dst []byte, count int64, unit time.Duration, wallClock bool) []byte {
	perSecond := int64(time.Second / unit)
	t := time.Unix(count/perSecond, count%perSecond*int64(unit)).UTC()
	dst = t.AppendFormat(append(dst, '"'), time.RFC3339Nano)
	if wallClock {
		dst = dst[:len(dst)-1]
	}
	return append(dst, '"')
}

// AppendDate appends a count of days since the epoch.
func AppendDate(dst []byte, days int64) []byte {
	return time.Unix(days*86_400, 0).UTC().AppendFormat(dst, `"2006-01-02"`)
}

// AppendClock appends a time of day.
func AppendClock(dst []byte, sinceMidnight time.Duration) []byte {
	return time.Time{}.Add(sinceMidnight).AppendFormat(dst, `"15:04:05.999999999"`)
}

// AppendSeconds appends a count of units as seconds.
func AppendSeconds(dst []byte, count int64, unit time.Duration) []byte {
	return jsonscan.AppendFloat(dst, float64(count)/float64(time.Second/unit), 64)
}

// AppendInterval appends seconds. A month has 30 days, as in SQL.
func AppendInterval(dst []byte, months, days int64, rest time.Duration) []byte {
	return jsonscan.AppendFloat(dst, float64((30*months+days)*86_400)+rest.Seconds(), 64)
}

// AppendDecimal appends unscaled / 10^scale.
func AppendDecimal(dst []byte, unscaled *big.Int, scale int) []byte {
	const longest = 100 // no real decimal has more places
	digits, negative := strings.CutPrefix(unscaled.String(), "-")
	if negative {
		dst = append(dst, '-')
	}
	switch {
	case scale == 0:
		return append(dst, digits...)
	case scale < 0 || scale > longest:
		return strconv.AppendInt(append(append(dst, digits...), 'e'), -int64(scale), 10)
	}
	digits = strings.Repeat("0", max(0, scale+1-len(digits))) + digits
	point := len(digits) - scale
	return append(append(append(dst, digits[:point]...), '.'), digits[point:]...)
}

// MaxDecimalBytes bounds the integer of a decimal. A longer one would be slow to print, and is no real decimal.
const MaxDecimalBytes = 64

// TwosComplement reads a signed big-endian integer, as Parquet and Avro store a decimal.
func TwosComplement(b []byte) *big.Int {
	n := new(big.Int).SetBytes(b)
	if len(b) > 0 && b[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
	}
	return n
}

// AppendFixed appends bytes of a fixed length in hexadecimal; sixteen of them as a UUID.
func AppendFixed(dst, b []byte) []byte {
	dst = append(dst, '"')
	if len(b) == 16 {
		for _, n := range []int{4, 2, 2, 2} {
			dst = append(hex.AppendEncode(dst, b[:n]), '-')
			b = b[n:]
		}
	}
	return append(hex.AppendEncode(dst, b), '"')
}

// AppendComma separates the next value from the one before it in an array or object.
func AppendComma(dst []byte) []byte {
	if last := dst[len(dst)-1]; last == '[' || last == '{' {
		return dst
	}
	return append(dst, ',')
}

// AppendKey starts a member of the object that dst ends in.
func AppendKey(dst []byte, key string) []byte {
	return append(jsonscan.AppendString(AppendComma(dst), key), ':')
}
