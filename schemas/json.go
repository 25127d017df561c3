package schemas

import (
	"encoding/json"
	"strconv"
	"time"
	"unicode/utf8"
)

// AppendJSON appends the event in the default form of the request topic.
func (e *Event) AppendJSON(dst []byte) []byte {
	dst = append(dst, '{')
	if e.Type != "" && e.Type != Request {
		dst = appendString(appendKey(dst, "type"), string(e.Type))
	}
	dst = appendOptional(dst, "id", e.ID)
	dst = appendTime(appendKey(dst, "time"), e.Time)
	dst = appendOptional(dst, "pool", e.Pool)
	dst = e.Location.appendJSON(dst)
	dst = appendOptional(dst, "user", e.User)
	dst = appendOptional(dst, "side", e.Side)
	if len(e.Seeks) > 0 || e.Type == Update && e.Seeks != nil {
		dst = appendList(appendKey(dst, "seeks"), e.Seeks, appendString)
	}
	if len(e.Avoid) > 0 || e.Type == Update && e.Avoid != nil {
		dst = appendList(appendKey(dst, "avoid"), e.Avoid, appendString)
	}
	if e.Attributes != "" {
		dst = appendData(appendKey(dst, "attributes"), e.Attributes)
	}
	if e.Requires != "" {
		dst = appendData(appendKey(dst, "requires"), e.Requires)
	}
	if e.MaxWait > 0 {
		dst = appendFloat(appendKey(dst, "max_wait"), e.MaxWait.Seconds())
	}
	if e.Priority != 0 {
		dst = appendFloat(appendKey(dst, "wait_priority"), e.Priority)
	}
	if e.Seats != 0 {
		dst = strconv.AppendInt(appendKey(dst, "party_seats"), int64(e.Seats), 10)
	}
	if e.Attempt != 0 {
		dst = strconv.AppendInt(appendKey(dst, "attempt"), int64(e.Attempt), 10)
	}
	if e.WaitingSince != nil {
		dst = appendTime(appendKey(dst, "waiting_since"), *e.WaitingSince)
	}
	if e.Data != "" {
		dst = appendData(appendKey(dst, "data"), e.Data)
	}
	return append(dst, '}')
}

func (l *Location) appendJSON(dst []byte) []byte {
	if l.OnEarth() {
		dst = appendFloat(appendKey(dst, "lat"), l.Lat)
		dst = appendFloat(appendKey(dst, "lon"), l.Lon)
	}
	switch l.Kind {
	case Trip:
		dst = appendFloat(appendKey(dst, "dest_lat"), l.DestLat)
		dst = appendFloat(appendKey(dst, "dest_lon"), l.DestLon)
	case Vector, GeoVector:
		dst = appendList(appendKey(dst, "vector"), l.Vector, appendFloat)
	case Point:
		dst = appendString(appendKey(dst, "point"), l.Point)
	}
	return dst
}

// AppendJSON appends the match as a message of the outcome topic.
func (m *Match) AppendJSON(dst []byte) []byte {
	return matchMessage.appendJSON(append(dst, `{"type":"match"`...), m)
}

// AppendJSON appends the row as a message of the outcome topic.
func (u *Unmatched) AppendJSON(dst []byte) []byte {
	return unmatchedMessage.appendJSON(append(dst, `{"type":"unmatched"`...), u)
}

// message is the columns of a table that its JSON form can have.
type message[R any] []messageField[R]

type messageField[R any] struct {
	key         string // after a comma, and with its colon
	present     func(*R) bool
	appendValue func([]byte, *R) []byte
}

var (
	matchMessage     = messageOf(matchColumns)
	unmatchedMessage = messageOf(unmatchedColumns)
	groupMessage     = messageOf(groupColumns)
	memberMessage    = messageOf(memberColumns)
)

func messageOf[R any](all columns[R]) (m message[R]) {
	for _, c := range all {
		if c.appendJSON != nil {
			m = append(m, messageField[R]{`,"` + c.field.Name + `":`, c.inMessage, c.appendJSON})
		}
	}
	return m
}

// appendJSON appends the row's fields to the JSON object that dst has opened, and closes it.
func (m message[R]) appendJSON(dst []byte, row *R) []byte {
	skip := 0
	if dst[len(dst)-1] == '{' {
		skip = 1 // the first has no comma
	}
	for i := range m {
		if f := &m[i]; f.present == nil || f.present(row) {
			dst, skip = f.appendValue(append(dst, f.key[skip:]...), row), 0
		}
	}
	return append(dst, '}')
}

// appendKey appends a key and its colon to the JSON object that dst has opened.
func appendKey(dst []byte, key string) []byte {
	if dst[len(dst)-1] != '{' {
		dst = append(dst, ',')
	}
	return append(append(append(dst, '"'), key...), '"', ':')
}

func appendOptional(dst []byte, key, value string) []byte {
	if value == "" {
		return dst
	}
	return appendString(appendKey(dst, key), value)
}

func appendString(dst []byte, s string) []byte {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c == '"' || c == '\\' || c >= utf8.RuneSelf {
			quoted, _ := json.Marshal(s) // a string always marshals
			return append(dst, quoted...)
		}
	}
	return append(append(append(dst, '"'), s...), '"')
}

// appendData appends a request's data as a JSON value. What was read from a log or
// a topic is JSON, but a Go program can set any text, and that goes as a string.
func appendData(dst []byte, data string) []byte {
	if data == "" {
		return append(dst, "null"...)
	}
	withData := append(dst, data...) //nolint:gocritic // dst is still needed if the data is not JSON
	if added := withData[len(dst):]; json.Valid(added) && utf8.Valid(added) {
		return withData
	}
	return appendString(dst, data)
}

func appendTime(dst []byte, t Time) []byte {
	return append(t.UTC().AppendFormat(append(dst, '"'), time.RFC3339Nano), '"')
}

func appendList[T any](dst []byte, list []T, appendItem func([]byte, T) []byte) []byte {
	dst = append(dst, '[')
	for i, item := range list {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendItem(dst, item)
	}
	return append(dst, ']')
}
