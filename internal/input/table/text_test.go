package table

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"example.com/dyad/internal/input/values"
)

// eachRow reads content to its end.
func eachRow(tb testing.TB, content []byte, o Options, visit func(*Row)) error {
	tb.Helper()
	source, err := FromReader(tb.Context(), bytes.NewReader(content))
	if err != nil {
		tb.Fatal(err)
	}
	defer source.Close()
	return eachRowOf(source, o, visit)
}

func eachRowOf(source *Source, o Options, visit func(*Row)) error {
	t, err := source.Open(o)
	if err != nil {
		return err
	}
	defer t.Close()
	for {
		block, err := t.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		block(visit)
	}
}

func texts(cells []values.Raw) (list []string) {
	for _, c := range cells {
		list = append(list, string(c.Text))
	}
	return list
}

func TestQuotes(t *testing.T) {
	for rows, want := range map[string]string{
		"\"a\r\nb\",c\nd,e":           `2["a\nb" "c"] 4["d" "e"]`,
		"\"Big\" Joe,5'2\"\n":         `2["\"Big\" Joe" "5'2\""]`,
		"a,\"b\nc,d\n\"e\",f\n":       `2[] 3["c" "d"] 4["e" "f"]`,
		"\"a,b\nc,d\ne,f\"\n":         `2[] 3["c" "d"] 4["e" "f\""]`,
		"a,b,,\na,b,c\na\n\"\"\"\", ": `2["a" "b"] 3[] 4[] 5["\"" ""]`,
		"a,b\n ":                      `2["a" "b"]`,
	} {
		var got []string
		err := eachRow(t, []byte("x,y\n"+rows), Options{IsHeader: func([]string) bool { return true }, Delimiter: ','}, func(r *Row) {
			got = append(got, fmt.Sprintf("%d%q", r.Line, texts(r.Cells)))
		})
		if err != nil || strings.Join(got, " ") != want {
			t.Errorf("%q: got %s, %v; want %s", rows, got, err, want)
		}
	}
}

func TestAMatrixSplitBySpacesHasNoCorner(t *testing.T) {
	var got []string
	err := eachRow(t, []byte(" A B\nA 0 1\nB 1 0\n"), Options{}, func(r *Row) { got = append(got, texts(r.Cells)...) })
	if want := "A 0 1 B 1 0"; strings.Join(got, " ") != want || err != nil {
		t.Errorf("got %q, %v; want %s", got, err, want)
	}
}

func TestLineEndsAcrossReads(t *testing.T) {
	got, err := io.ReadAll(&lineFeeds{r: iotest.OneByteReader(strings.NewReader("a\r\nb\r\rc\n\r\n\n"))})
	if want := "a\nb\n\nc\n\n\n"; string(got) != want || err != nil {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestAnArrayLongerThanABlock(t *testing.T) {
	const record, count = `{"a":"]},\"\\","b":[{}]}`, 100_000
	n := int64(0)
	err := eachRow(t, []byte("["+strings.Repeat(record+",", count)+"]"), Options{}, func(r *Row) {
		n++
		if r.Line != n || string(r.Raw) != record {
			t.Fatalf("record %d is number %d: %s", n, r.Line, r.Raw)
		}
	})
	if err != nil || n != count {
		t.Errorf("%d records, %v", n, err)
	}
}

func TestExpansionIsLimited(t *testing.T) {
	var member bytes.Buffer
	w := gzip.NewWriter(&member)
	if _, err := w.Write(bytes.Repeat([]byte("1"), 1<<20)); errors.Join(err, w.Close()) != nil {
		t.Fatal(err)
	}
	stored := bytes.NewReader(bytes.Repeat(member.Bytes(), 400))
	content, _, err := (&Source{Size: stored.Size()}).decompress(stored, &Table{})
	if err != nil {
		t.Fatal(err)
	}
	if n, err := io.Copy(io.Discard, content); n > freeExpansion || err == nil || !strings.Contains(err.Error(), "unpack it first") {
		t.Errorf("after %d bytes: %v", n, err)
	}
}

// What encoding/csv writes reads back, and cutting any text into blocks changes no row.
func FuzzCSV(f *testing.F) {
	f.Add("a,\"b\nc\"\n\"d,e\nf,g\n", "x\"y", uint(9))
	f.Add("1, \\N,NULL,null,\xac-,\nnext line", "", uint(0))
	f.Fuzz(func(t *testing.T, a, b string, cut uint) {
		rows := func(text []byte, line int64) (all []string) {
			(&splitter{delimiter: ',', width: 2}).rows(text, line, func(r *Row) {
				all = append(all, fmt.Sprintf("%d %q %v", r.Line, texts(r.Cells), r.Err))
			})
			return all
		}
		text := []byte(a)
		if fast, slow := (splitter{delimiter: ','}), (splitter{delimiter: ','}); !strings.Contains(a, `"`) {
			n, _ := slow.split(text)
			if fast.splitPlain(text) != n || !slices.Equal(texts(fast.cells), texts(slow.cells)) {
				t.Fatalf("the fast path gave %q, not %q", texts(fast.cells), texts(slow.cells))
			}
		}
		if lines := text[:bytes.LastIndexByte(text[:cut%uint(len(text)+1)], '\n')+1]; len(lines) > 0 {
			s := splitter{delimiter: ',', width: 2}
			if _, first := s.split(lines); first != cutOff { // a real window would hold all of the first record
				n := s.completeLength(lines)
				parts := append(rows(text[:n], 1), rows(text[n:], 1+int64(bytes.Count(text[:n], []byte("\n"))))...)
				if whole := rows(text, 1); !slices.Equal(parts, whole) {
					t.Fatalf("cut at %d: %q, but whole: %q", n, parts, whole)
				}
			}
		}

		var written bytes.Buffer
		if err := csv.NewWriter(&written).WriteAll([][]string{{a + "x", "y" + b}}); err != nil {
			t.Fatal(err)
		}
		want := fmt.Sprintf("1 %q <nil>", []string{string(values.Trim([]byte(a + "x"))), string(values.Trim([]byte("y" + b)))})
		if got := rows(written.Bytes(), 1); !slices.Equal(got, []string{want}) {
			t.Fatalf("%q reads as %q", &written, got)
		}
	})
}

// Any text gives rows of UTF-8 in order, or an error. A JSON array gives the items that encoding/json finds.
func FuzzText(f *testing.F) {
	for _, seed := range []string{`[{"a":"]"}, 1, "x,", [2]]`, "{\n\"a\":1}{}", "sep=;\ra;b\r1;2", "\xff\xfea\x00\n\x001\x00", "t\n\na\tb\n\xe9\t2"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		var line int64
		_ = eachRow(t, text, Options{}, func(r *Row) { // an error is as good as rows
			if r.Line <= line || r.Cells == nil && r.Err == nil && !utf8.Valid(r.Raw) {
				t.Fatalf("line %d after %d: %q", r.Line, line, r.Raw)
			}
			line = r.Line
		})
		var items []json.RawMessage
		if json.Unmarshal(text, &items) != nil || items == nil || !utf8.Valid(text) || bytes.Contains(text, []byte("\r")) {
			return
		}
		var got []json.RawMessage
		err := eachRow(t, text, Options{Format: "json"}, func(r *Row) { got = append(got, bytes.Clone(bytes.TrimSpace(r.Raw))) })
		if err != nil || fmt.Sprintf("%q", got) != fmt.Sprintf("%q", items) {
			t.Fatalf("got %q, %v; want %q", got, err, items)
		}
	})
}
