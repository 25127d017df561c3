package ingest

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/avro"
	"github.com/twmb/avro/ocf"

	"example.com/dyad/internal/input/table"
)

// The writers below ignore errors: a Buffer takes everything, and no test passes with a broken file.

// zipped and tarred take names and contents in turn.
func zipped(files ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for file := range slices.Chunk(files, 2) {
		member, _ := w.Create(file[0])
		_, _ = member.Write([]byte(file[1]))
	}
	_ = w.Close()
	return b.String()
}

func tarred(files ...string) string {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for file := range slices.Chunk(files, 2) {
		_ = w.WriteHeader(&tar.Header{Name: file[0], Size: int64(len(file[1]))})
		_, _ = w.Write([]byte(file[1]))
	}
	_ = w.Close()
	return b.String()
}

// workbook has the sheets S1, S2 and so on, with the given rows. Its style 1 is a date.
func workbook(properties string, sheets ...string) string {
	var list, links string
	files := []string{
		"xl/styles.xml", `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="d/m/yy\ h:mm"/></numFmts><cellXfs><xf/><xf numFmtId="164"/></cellXfs></styleSheet>`,
		"xl/text.xml", `<sst><si><r><t>i</t></r><r><t>d</t></r><rPh><t>guide</t></rPh></si><si><t>t_x0069_me</t></si></sst>`,
	}
	for i, rows := range sheets {
		list += fmt.Sprintf(`<sheet name="S%d" r:id="r%[1]d"/>`, i+1)
		links += fmt.Sprintf(`<Relationship Id="r%d" Type="x/worksheet" Target="/xl/%[1]d.xml"/>`, i+1)
		files = append(files, fmt.Sprintf("xl/%d.xml", i+1), "<worksheet><sheetData>"+rows+"</sheetData></worksheet>")
	}
	return zipped(append(files,
		"xl/workbook.xml", "<workbook><workbookPr "+properties+"/><sheets>"+list+"</sheets></workbook>",
		"xl/_rels/workbook.xml.rels", `<Relationships><Relationship Type="x/styles" Target="styles.xml"/>`+
			`<Relationship Type="x/sharedStrings" Target="text.xml"/>`+links+"</Relationships>")...)
}

// cleanSheet is smallLog below a title, for a workbook in which 1970 starts on the given day.
func cleanSheet(unixEpoch float64) string {
	const text = `<c t="inlineStr"><is><t>%s</t></is></c>`
	head := fmt.Sprintf(`<row>`+text+`</row><row r="3"><c r="B3" t="s"><v>0</v></c><c t="s"><v>1</v></c>`+text+text+text+"</row>", "March", "pool", "lat", "lon")
	return formatLog(head, `<row><c s="1"/>`+text+`<c s="1"><v>%s</v></c>`+text+`<c><f>1+1</f><v>%v</v></c><c><v>%.17g</v></c></row>`,
		func(t time.Time) string { return fmt.Sprintf("%.15g", float64(t.Unix())/86_400+unixEpoch) })
}

func avroFile(codec ocf.Codec) string {
	var b bytes.Buffer
	w, _ := ocf.NewWriter(&b, avro.MustParse(`{"type":"record","name":"r","fields":[{"name":"id","type":"string"},
		{"name":"time","type":{"type":"long","logicalType":"timestamp-millis"}},{"name":"pool","type":"string"},
		{"name":"lat","type":"double"},{"name":"lon","type":"double"}]}`), ocf.WithCodec(codec), ocf.WithBlockCount(2))
	for _, e := range smallLog {
		_ = w.Encode(map[string]any{"id": e.ID, "time": e.Time.UTC(), "pool": e.Pool, "lat": e.Location.Lat, "lon": e.Location.Lon})
	}
	_ = w.Close()
	return b.String()
}

// byColumns writes smallLog as one object. The format takes a column's name and its three values.
func byColumns(format string) string {
	cells := strings.FieldsFunc(clean, func(r rune) bool { return r == ',' || r == '\n' })
	var columns []string
	for i := range 5 {
		columns = append(columns, fmt.Sprintf(format, cells[i], cells[5+i], cells[10+i], cells[15+i]))
	}
	return "{" + strings.Join(columns, ",") + "}"
}

var (
	cleanColumns = []string{"id", "time", "pool", "lat", "lon"}
	cleanValues  = "[" + strings.TrimSuffix(formatLog("", `["%s","%s","%s",%v,%v],`, rfc), ",") + "]"
	hiveFiles    = []string{
		"pool=Z%C3%BCrich/date=2026-03-01/a.csv", "id,time,lat,lon\n007,08:00:02,47.3769,8.5417\n",
		"pool=nyc/date=2026-03-01/user=__HIVE_DEFAULT_PARTITION__/a.jsonl", `{"id":9007199254740993,"time":"13:00:00","lat":40.773,"lon":-73.95}`,
		"pool=other/date=1999-01-01/a.csv", "id,time,pool,lat,lon\nr3,2026-03-13T08:00:00Z,nyc,40.75,-73.9875\n",
	}
)

func TestHiveFolders(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "user=ann") // says nothing of the log
	var paths []string
	for file := range slices.Chunk(hiveFiles, 2) {
		paths = append(paths, write(t, dir, file[0], file[1]))
	}
	paths[1] = write(t, dir, "pool=nyc/date=2026-03-01/a.jsonl", hiveFiles[3])
	readPaths(t, Options{}, paths...).wantEvents(t, smallLog)

	dir = filepath.Join(t.TempDir(), "game=go")
	write(t, dir, "date=2026-03-01/x=4/side=a%2Fb/a.csv", "time,rating\n5,1500\n")
	write(t, dir, "time=08/a.csv", "timestamp,rating\n6,1500\n")
	r := readPaths(t, Options{Settings: Settings{Pool: "game"}}, dir)
	if len(r.Events) != 2 {
		t.Fatal(r.err, details(r.Rejects))
	}
	wantParts(t, string(r.Events[0].AppendJSON(nil)), "1970-01-01T00:00:05Z", "[1500]", `"side":"a/b"`, `"pool":"go"`)
	wantParts(t, string(r.Events[1].AppendJSON(nil)), "1970-01-01T00:00:06Z")
}

func TestAnArchiveBesideALogIsLeftOutUntilNamed(t *testing.T) {
	dir := t.TempDir()
	archive := write(t, dir, "log.zip", zipped("log.csv", clean))
	readPaths(t, Options{}, dir).wantEvents(t, smallLog)

	plain := write(t, dir, "log.csv", clean)
	r := readPaths(t, Options{}, dir)
	r.wantEvents(t, smallLog)
	wantParts(t, r.log, "log.zip", "name them")
	if r := readPaths(t, Options{}, archive, plain); len(r.Events) != 2*len(smallLog) {
		t.Errorf("%d events, error %v", len(r.Events), r.err)
	}
}

func TestTheRemedyForAFormatWorks(t *testing.T) {
	twoSheets := workbook("", `<row><c><v>1</v></c></row>`, cleanSheet(25_569))
	headerless := formatLog("", csvRow, rfc)
	locked := []byte(zipped("log.csv", clean))
	locked[bytes.Index(locked, []byte("PK\x01\x02"))+8] |= 1
	for name, c := range map[string]struct {
		content  string
		settings Settings
		message  string
		remedy   Settings
		fixed    string // the file after the remedy, if that changes it
	}{
		"two sheets":        {content: twoSheets, message: `["S1" "S2"]; name one in input.sheet`, remedy: Settings{Sheet: "S2"}},
		"no such sheet":     {content: twoSheets, settings: Settings{Sheet: "3"}, message: `sheets are ["S1" "S2"]`, remedy: Settings{Sheet: "2"}},
		"no header":         {content: headerless, message: "5 columns in order in input.columns", remedy: Settings{Columns: cleanColumns}},
		"no header, spaces": {content: replace(headerless, ",", " "), message: "5 columns in order in input.columns", remedy: Settings{Columns: cleanColumns}},
		"no header, arrays": {content: cleanValues, message: "input.columns", remedy: Settings{Columns: cleanColumns}},
		"header too late":   {content: headerless + clean, message: "add a header", fixed: clean},
		"values as names": {
			content: headerless, settings: Settings{Time: "2026-03-01T13:00:00Z", Location: []string{"40.773", "-73.95"}},
			message: "input.columns", remedy: Settings{Columns: cleanColumns},
		},
		"too few names":   {content: headerless, settings: Settings{Columns: cleanColumns[1:]}, message: "the rows have 5", remedy: Settings{Columns: cleanColumns}},
		"space in a time": {content: formatLog("id time pool lat lon\n", "%s %s %s %v %v\n", layout(time.DateTime)), message: "needs quotes", fixed: forms["aligned spaces"].content},
		"nested archives": {content: zipped("a.zip", zipped("log.csv", clean)), message: "unpack the outer one", fixed: zipped("log.csv", clean)},
		"password":        {content: string(locked), message: "log.csv: it has a password; unpack", fixed: clean},
		"no log inside":   {content: zipped("a.dat", clean, "b.dat", ""), message: "unpack the archive and name the files", fixed: clean},
		"only hidden":     {content: zipped("_log.csv", clean), message: "unpack it and name them", fixed: clean},
		"other format":    {content: avroFile(ocf.SnappyCodec()), settings: Settings{Format: "xlsx"}, message: "leave it unset"},
		"Avro codec":      {content: replace(avroFile(ocf.SnappyCodec()), "\x0csnappy", "\x04xz"), message: "write it with deflate", fixed: avroFile(ocf.DeflateCodec(1))},
	} {
		t.Run(name, func(t *testing.T) {
			r := readText(t, Options{Settings: c.settings}, c.content)
			r.wantError(t, c.message)
			if strings.Contains(r.err.Error(), "damaged") {
				t.Errorf("the file is sound, but: %v", r.err)
			}
			if c.fixed == "" {
				c.fixed = c.content
			}
			readText(t, Options{Settings: c.remedy}, c.fixed).wantEvents(t, smallLog)
		})
	}
}

func TestAFileCutShortIsDamaged(t *testing.T) {
	for _, name := range []string{"zip", "tar.gz", "workbook", "Avro"} {
		content := forms[name].content
		readText(t, Options{}, content[:len(content)-5]).wantError(t, "damaged")
	}
	readText(t, Options{}, forms["tar"].content[:600]).wantError(t, "archive is damaged")
}

// Any file gives rows that are in order and fit its columns, or an error.
func FuzzFormats(f *testing.F) {
	for _, name := range []string{
		"zip", "tar", "Avro", "Avro with snappy", "pandas columns", "pandas index", "pandas split", "pandas table", "pandas values", "aligned spaces", "spaces, empty cell",
	} {
		f.Add(forms[name].content, false, forms[name].settings.Columns != nil)
	}
	f.Add(cleanSheet(25_569), true, false)
	f.Add(`<row><c><v>1</v></c><c r="E1"><v>1</v></c></row><c><v>2</v></c></row>`, true, true)
	f.Fuzz(func(t *testing.T, content string, asSheet, named bool) {
		if asSheet { // changes to a whole workbook would only meet its checksums
			content = workbook("", content)
		}
		o := table.Options{IsLog: true, Constants: func([]string) []table.Constant { return []table.Constant{{Name: "a", Value: "b"}} }}
		if named {
			o.Columns = cleanColumns
		}
		source, err := table.FromReader(t.Context(), strings.NewReader(content))
		if err != nil {
			t.Fatal(err)
		}
		defer source.Close()
		file, err := source.Open(o)
		if err != nil {
			return
		}
		defer file.Close()
		var line int64
		for block, err := file.Next(); err == nil; block, err = file.Next() {
			block(func(r *table.Row) {
				if r.Line <= line || r.Err == nil && len(r.Cells) != len(file.Columns) {
					t.Fatalf("row %d after %d has %d cells for %q", r.Line, line, len(r.Cells), file.Columns)
				}
				line = r.Line
			})
		}
	})
}
