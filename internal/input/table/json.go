package table

import (
	"bytes"
	"fmt"
	"io"

	"example.com/dyad/internal/input/jsonscan"
	"example.com/dyad/internal/input/values"
	"example.com/dyad/schemas"
)

// openJSON reports whether the text is JSON, and if so prepares to read it.
func (t *Table) openJSON(stated string) bool {
	x := t.text
	start := skipPreamble(x.unread)
	inner, array := bytes.CutPrefix(start, []byte("["))
	inner = bytes.TrimLeft(inner, " \t\n")
	array = array && (len(inner) == 0 || inner[0] == '{' || inner[0] == ']' || stated == "json")
	object := bytes.HasPrefix(start, []byte("{"))

	switch lines := looksLikeLines(start); {
	case array:
		t.Format = "JSON array"
		x.skip(len(x.unread) - len(inner))
		t.next = (&jsonValues{textWindow: x, inArray: true}).next
	case stated == "jsonl" || lines:
		t.Format = "JSON Lines"
		x.skip(len(x.unread) - len(start))
		t.next = func() (Block, error) { return x.block(func(lines []byte) int { return len(lines) }, jsonLines) }
	case stated == "json" || object:
		t.Format = "JSON"
		x.skip(len(x.unread) - len(start))
		t.next = (&jsonValues{textWindow: x}).next
	}
	return t.next != nil
}

// skipPreamble skips the comments and the Markdown fence that may come before JSON.
func skipPreamble(text []byte) []byte {
	text = bytes.TrimLeft(text, " \t\n")
	for isMarkdownFence(text) || bytes.HasPrefix(text, []byte("//")) {
		text = bytes.TrimLeft(text[lineLength(text):], " \t\n")
	}
	return text
}

// looksLikeLines reports whether one of the first lines is a whole object that
// is not indented. The very first may be broken, or cut by a log's rotation.
func looksLikeLines(text []byte) bool {
	var record jsonscan.Record
	for range 3 {
		n := lineLength(text)
		if n > 0 && text[0] == '{' && (n > MaxRecord && n < len(text) || record.Scan(text[:n]) == nil) {
			return true
		}
		text = text[n:]
	}
	return false
}

func jsonLines(text []byte, line int64, visit func(*Row)) {
	var row Row
	for ; len(text) > 0; line++ {
		n := lineLength(text)
		row = Row{Line: line, Raw: values.Trim(trimLineFeed(text[:n]))}
		text = text[n:]
		if len(row.Raw) > MaxRecord {
			row.Err = ErrTooLarge
		}
		if len(row.Raw) > 0 && !isMarkdownFence(row.Raw) {
			visit(&row)
		}
	}
}

// jsonValues cuts a JSON array, or values that simply follow each other, into
// records. It tracks only brackets and quotes; the syntax is checked later, when a
// record is scanned.
type jsonValues struct {
	*textWindow
	inArray bool  // a closing bracket is still due
	count   int64 // of the records cut

	// The record being cut.
	partial           []byte // its text so far, up to one byte beyond MaxRecord
	firstLine         int64
	depth             int
	inString, escaped bool
}

func (v *jsonValues) next() (Block, error) {
	if err := v.fill(); err != nil {
		return nil, err
	}
	switch {
	case len(v.unread) > 0:
	case v.depth > 0 || v.inString:
		return nil, damaged("JSON", fmt.Sprintf("record %d, which starts on line %d, never closes", v.count+1, v.firstLine))
	case v.inArray:
		return nil, damaged("JSON", fmt.Sprintf("the array stops after record %d without its ]", v.count))
	case len(v.partial) == 0:
		return nil, io.EOF
	}

	var rows []Row
	records := make([]byte, 0, len(v.partial)+len(v.unread))
	for more := true; more; more = len(v.unread) > 0 {
		if len(v.partial) == 0 {
			v.skipBetween()
			v.firstLine = v.line
		}
		n, complete := v.cut()
		v.partial = append(v.partial, v.unread[:min(n, MaxRecord+1-len(v.partial))]...)
		v.skip(n)
		if !complete || len(v.partial) == 0 {
			continue
		}
		v.count++
		row := Row{Line: v.count}
		if len(v.partial) > MaxRecord {
			row.Err = ErrTooLarge
			v.partial = v.partial[:schemas.MaxRejectBytes]
		}
		records = append(records, v.partial...)
		row.Raw = records[len(records)-len(v.partial):]
		v.partial = v.partial[:0]
		rows = append(rows, row)
	}
	return func(visit func(*Row)) {
		for i := range rows {
			rows[i].Raw = v.toUTF8(rows[i].Raw)
			if !isMarkdownFence(rows[i].Raw) {
				visit(&rows[i])
			}
		}
	}, nil
}

// skipBetween moves to the next record. Arrays that follow each other read as one.
func (v *jsonValues) skipBetween() {
	for i, c := range v.unread {
		switch {
		case c == '[' && !v.inArray, c == ']' && v.inArray:
			v.inArray = !v.inArray
		case c > ' ' && c != ',':
			v.skip(i)
			return
		}
	}
	v.skip(len(v.unread))
}

// cut returns how much of the unread text belongs to the current record, and whether
// the record ends there.
func (v *jsonValues) cut() (n int, complete bool) {
	for i, c := range v.unread {
		switch {
		case v.inString: // no string spans lines, which limits the harm of a lost quote
			v.inString = c != '\n' && (c != '"' || v.escaped)
			v.escaped = c == '\\' && !v.escaped
		case c == '"':
			v.inString = true
		case v.depth == 0 && (c == ',' || c == '\n' || c == ']' && v.inArray):
			return i, true
		case c == '{' || c == '[':
			v.depth++
		case c == '}' || c == ']':
			v.depth = max(0, v.depth-1)
			if v.depth == 0 {
				return i + 1, true
			}
		}
	}
	return len(v.unread), v.ended && v.depth == 0 && !v.inString
}
