package jsonscan

import (
	"bytes"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
)

// flatDepth is the number of keys in the longest path of a [Record].
const flatDepth = 4

// Record is an object laid out as a row of a table: a value for each dotted
// path. An inner object is a value itself, and its members follow it.
// A Record is meant to be reused, and refers to the text last scanned.
type Record struct {
	Values [][]byte

	// Signature encodes the paths cheaply, for use as a cache key: records with equal
	// signatures have equal paths. For each value it holds the depth as one byte, and
	// then the key in quotes.
	Signature []byte

	// OpenData lays out an object called data like any other.
	OpenData bool
}

// Scan lays out text, which must be one object.
func (r *Record) Scan(text []byte) error {
	r.Values, r.Signature = r.Values[:0], r.Signature[:0]
	s := scanner{text: text}
	i := s.space(0)
	if s.at(i) == '{' {
		return s.finish(r.object(&s, i, 0))
	}
	if err := s.finish(s.value(i, 0)); err != nil {
		return err
	}
	return errors.New("the JSON is not an object")
}

func (r *Record) object(s *scanner, i, depth int) int {
	i = s.space(i + 1)
	if s.at(i) == '}' {
		return i + 1
	}
	for more := true; more; {
		key, start := s.key(i)
		if start == failed {
			return failed
		}
		slot := len(r.Values)
		r.Values = append(r.Values, nil)
		r.Signature = append(append(r.Signature, byte(depth)), key...)
		if s.at(start) == '{' && depth+1 < flatDepth && !r.opaque(key, depth) {
			i = r.object(s, start, depth+1)
		} else {
			i = s.value(start, depth+1)
		}
		if i == failed {
			return failed
		}
		r.Values[slot] = s.text[start:i]
		i, more = s.next(i, '}')
	}
	return i
}

// opaque reports whether the object under a key stays one value, rather than being
// flattened into paths. The sender's own data, and the schema that Kafka Connect
// puts beside a payload, must not be mistaken for fields of the request. A long key
// is opaque because each path under it would repeat it. [Find] can still look
// inside.
func (r *Record) opaque(key []byte, depth int) bool {
	return string(key) == `"data"` && (!r.OpenData || depth > 0) || string(key) == `"schema"` || len(key) > 128
}

// Paths returns the dotted path of each value.
func (r *Record) Paths() []string {
	paths := make([]string, 0, len(r.Values))
	var prefixes [flatDepth + 1]string
	s := scanner{text: r.Signature}
	for i := 0; i < len(r.Signature); {
		depth := r.Signature[i]
		end := s.quoted(i + 1)
		path := prefixes[depth] + string(Unquote(r.Signature[i+1:end]))
		paths = append(paths, path)
		prefixes[depth+1] = path + "."
		i = end
	}
	return paths
}

// Unquote returns the text of a string that was scanned. It shares the
// argument's memory unless there are escapes.
func Unquote(quoted []byte) []byte {
	if bytes.IndexByte(quoted, '\\') < 0 {
		return quoted[1 : len(quoted)-1]
	}
	var text string
	_ = json.Unmarshal(quoted, &text) // the scan has checked it
	return []byte(text)
}

// Each calls visit, unless it is nil, for the items of an array or the members of an
// object. It reports whether text is a valid array or object. Keys keep their
// quotes, and are nil in an array.
func Each(text []byte, visit func(key, value []byte)) bool {
	s := scanner{text: text}
	return (s.at(0) == '[' || s.at(0) == '{') && s.finish(s.container(0, 0, visit)) == nil
}

// Find follows keys, in any letter case, and array indexes into text. The index -1 is the last. It
// returns nil if nothing is there.
func Find(text []byte, path []string) []byte {
	for _, step := range path {
		var found []byte
		index := 0
		if strings.HasPrefix(step, "-") { // it counts from the end
			Each(text, func(_, _ []byte) { index-- })
		}
		valid := Each(text, func(key, value []byte) {
			if key == nil && strconv.Itoa(index) == step {
				found = value
			} else if key != nil {
				if name := Unquote(key); string(name) == step || found == nil && bytes.EqualFold(name, []byte(step)) {
					found = value
				}
			}
			index++
		})
		if !valid {
			return nil
		}
		text = found
	}
	return text
}

// AppendString appends text as a JSON string. Bytes that are not UTF-8 pass through.
func AppendString[T string | []byte](dst []byte, text T) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	for i := range len(text) {
		switch c := text[i]; {
		case ordinary[c]:
			dst = append(dst, c)
		case c == '\n':
			dst = append(dst, '\\', 'n')
		case c < ' ':
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		default:
			dst = append(dst, '\\', c)
		}
	}
	return append(dst, '"')
}

// AppendFloat appends x, a float of the given size in bits, in the fewest
// digits that keep it, or as NaN or Infinity.
func AppendFloat(dst []byte, x float64, bits int) []byte {
	start := len(dst)
	dst = strconv.AppendFloat(dst, x, 'f', -1, bits)
	switch string(dst[start:]) {
	case "+Inf":
		return append(dst[:start], "Infinity"...)
	case "-Inf":
		return append(dst, "inity"...)
	}
	return dst
}
