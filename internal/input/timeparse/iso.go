package timeparse

import (
	"encoding/binary"

	"example.com/dyad/internal/input/values"
	"example.com/dyad/schemas"
)

// isoDay caches the date that the fast path read last, since the next is usually the same.
type isoDay struct {
	head  uint64 // its first eight bytes
	tail  uint16 // its last two
	start schemas.Time
}

// ISO is the fast path for what nearly all logs hold: 2026-03-01T08:00:02, with a T
// or a space, perhaps a fraction, and perhaps a Z. It gives the same result as
// [Parser.Text], and reports false for any other text, and for the years that a zone could take out of range.
func (p *Parser) ISO(text []byte) (schemas.Time, bool) {
	const length = len("2026-03-01T08:00:02")
	if len(text) < length || text[4] != '-' || text[7] != '-' || text[10] != 'T' && text[10] != ' ' || text[13] != ':' || text[16] != ':' {
		return 0, false
	}
	date := isoDay{head: binary.LittleEndian.Uint64(text), tail: binary.LittleEndian.Uint16(text[8:])}
	if date.head != p.lastDay.head || date.tail != p.lastDay.tail {
		var ok bool
		year := 100*twoDigits(text, 0) + twoDigits(text, 2)
		date.start, ok = midnight(year, twoDigits(text, 5), twoDigits(text, 8))
		if !ok || year == 1 || year == 9999 {
			return 0, false
		}
		p.lastDay = date
	}
	hour, minute, second := twoDigits(text, 11), twoDigits(text, 14), twoDigits(text, 17)
	if hour > 23 || minute > 59 || second > 59 {
		return 0, false
	}
	t := p.lastDay.start + schemas.Time(3600*hour+60*minute+second)*schemas.Second
	rest := text[length:]
	if len(rest) > 1 && rest[0] == '.' && isDigit(rest[1]) {
		micros, digits := fraction(rest[1:])
		t += micros
		rest = rest[1+digits:]
	}
	if len(rest) == 0 {
		return p.fromWall(t), true
	}
	return t, string(rest) == "Z"
}

// twoDigits reads two digits. Anything else gives a number too large for any field.
func twoDigits(text []byte, i int) int {
	if tens, ones := text[i]-'0', text[i+1]-'0'; tens <= 9 && ones <= 9 {
		return int(10*tens + ones)
	}
	return 1 << 16
}

var microsPerUnit = [...]schemas.Time{1e6, 1e5, 1e4, 1e3, 100, 10, 1} // by the number of decimals

// fraction reads the digits after a decimal mark, dropping what is finer than a microsecond.
func fraction(text []byte) (micros schemas.Time, digits int) {
	for _, c := range text[:min(len(text), len(microsPerUnit)-1)] {
		if !isDigit(c) {
			break
		}
		micros = 10*micros + schemas.Time(c-'0')
		digits++
	}
	return micros * microsPerUnit[digits], digits + values.CountDigits(text[digits:])
}
