package ingest

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/twmb/avro/ocf"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"example.com/dyad/schemas"
)

// smallLog is what every form must read as. Its last date is the only one that shows the order of day and month.
var smallLog = []schemas.Event{
	{Type: schemas.Request, ID: "007", Time: eight + 2*schemas.Second, Pool: "Zürich", Location: geo(47.3769, 8.5417)},
	{Type: schemas.Request, ID: "9007199254740993", Time: eight + 5*3600*schemas.Second, Pool: "nyc", Location: geo(40.773, -73.95)},
	{Type: schemas.Request, ID: "r3", Time: eight + 12*86_400*schemas.Second, Pool: "nyc", Location: geo(40.75, -73.9875)},
}

// formatLog writes smallLog out of order. The row format takes the ID, time, pool,
// latitude and longitude.
func formatLog(header, row string, when func(time.Time) string) string {
	for _, i := range []int{1, 0, 2} {
		e := smallLog[i]
		header += fmt.Sprintf(row, e.ID, when(e.Time.UTC()), e.Pool, e.Location.Lat, e.Location.Lon)
	}
	return header
}

func layout(format string) func(time.Time) string {
	return func(t time.Time) string { return t.Format(format) }
}

func inZone(name, format string) func(time.Time) string {
	zone, _ := time.LoadLocation(name) // a nil zone panics below
	return func(t time.Time) string { return t.In(zone).Format(format) }
}

func epoch(suffix string) func(time.Time) string {
	return func(t time.Time) string { return strconv.FormatInt(t.Unix(), 10) + suffix }
}

func serial(t time.Time) string {
	return strconv.FormatFloat(float64(t.Unix())/86_400+25_569, 'f', 9, 64)
}

func encode(e encoding.Encoding, text string) string {
	encoded, _ := e.NewEncoder().String(text) // a failure leaves it empty, which no test passes with
	return encoded
}

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text)) // a Buffer takes everything
	_ = w.Close()
	return b.String()
}

func zstded(text string) string {
	w, _ := zstd.NewWriter(nil) // only options can fail
	return string(w.EncodeAll([]byte(text), nil))
}

const (
	header  = "id,time,pool,lat,lon\n"
	csvRow  = "%s,%s,%s,%v,%v\n"
	jsonRow = `{"id":"%s","time":"%s","pool":"%s","lat":%v,"lon":%v}` + "\n"
)

var (
	rfc        = layout(time.RFC3339)
	clean      = formatLog(header, csvRow, rfc)
	cleanLines = formatLog("", jsonRow, rfc)
	cleanArray = "[" + strings.ReplaceAll(strings.TrimSpace(cleanLines), "\n", ",") + "]"
)

func timed(when func(time.Time) string) string {
	return formatLog(header, `%s,"%s",%s,%v,%v`+"\n", when)
}

func replace(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }

var forms = map[string]struct {
	content  string
	settings Settings
}{
	"CSV":                  {content: clean},
	"TSV":                  {content: replace(clean, ",", "\t")},
	"pipes":                {content: replace(clean, ",", "|")},
	"stated delimiter":     {replace(clean, ",", "~"), Settings{Delimiter: "~"}},
	"decimal commas":       {content: replace(clean, ",", ";", ".", ",")},
	"quoted decimal comma": {content: replace(formatLog(header, `%s,%s,%s,"%v","%v"`+"\n", rfc), ".", ",")},
	"sep line":             {content: "sep=^\r\n" + replace(clean, ",", "^")},
	"title":                {content: "Requests, March\nExported,2026-03-14\n\n" + clean},
	"title and semicolons": {content: "Requests, March\nAll pools, all days\n" + replace(clean, ",", ";", ".", ",")},
	"grouped header":       {content: "request,,,where,\n" + clean},
	"empty rows":           {content: replace(clean, "\n", "\n\n  \n,,,,\n")},
	"stray spaces":         {content: replace(clean, ",", " ,\u00a0 ", "\n", " \n ")},
	"header case":          {content: formatLog("ID,Time,POOL,Latitude (deg),LNG\n", csvRow, rfc)},
	"all quoted":           {content: formatLog(`"id","time","pool","lat","lon"`+"\n", `"%s", "%s","%s" ,"%v","%v"`+"\n", rfc)},
	"trailing delimiter":   {content: replace(clean, "\n", ",\n")},
	"lines in a field":     {content: formatLog("id,time,pool,lat,lon,note\n", "%s,%s,%s,%v,%v,\"a,\n\"\"b\"\"\n\"\n", rfc)},
	"IDs as formulas":      {content: formatLog(header, `="%s",%s,%s,%v,%v`+"\n", rfc)},
	"other order":          {content: formatLog("lon,lat,pool,time,id\n", "%[5]v,%[4]v,%[3]s,%[2]s,%[1]s\n", rfc)},
	"typographic minus":    {content: replace(clean, "-73", "−73")},
	"exponents":            {content: formatLog(header, "%s,%s,%s,%E,%e\n", rfc)},
	"Markdown fence":       {content: "```csv\n" + clean + "```\n"},
	"CRLF":                 {content: replace(clean, "\n", "\r\n")},
	"CR":                   {content: replace(clean, "\n", "\r")},
	"no last line end":     {content: strings.TrimSpace(clean)},
	"stated columns": {
		formatLog("Trip No,Booked,City,N,E\n", csvRow, rfc),
		Settings{ID: "trip_no", Time: "booked", Pool: "City", Location: []string{"n", "e"}},
	},
	"position in one cell": {formatLog("id,time,pool,latlng\n", "%s,%s,%s,\"(%v, %v)\"\n", rfc), Settings{Location: []string{"latlng"}}},
	"well-known text":      {formatLog("id,time,pool,geom\n", "%s,%s,%s,POINT (%[5]v %[4]v)\n", rfc), Settings{Location: []string{"geom"}}},

	"UTF-8 with a mark": {content: "\ufeff" + clean},
	"UTF-16 LE":         {content: encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), replace(clean, "\n", "\r\n"))},
	"UTF-16 BE":         {content: encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), cleanLines)},
	"UTF-16, no mark":   {content: encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean)},
	"UTF-32":            {content: encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean)},
	"Windows-1252":      {content: encode(charmap.Windows1252, clean)},
	"Windows-1252 JSON": {content: encode(charmap.Windows1252, cleanArray)},
	"stated encoding":   {encode(simplifiedchinese.GBK, clean), Settings{Encoding: "gbk"}},
	"combining accent":  {content: replace(clean, "ü", "u\u0308")},

	"JSON Lines":        {content: cleanLines},
	"JSON array":        {content: cleanArray},
	"indented array":    {content: replace(cleanArray, "[", "[\n", ",", ",\n  ", "]", ",\n]\n")},
	"indented objects":  {content: replace(cleanLines, ",", ",\n  ", "{", "{\n  ")},
	"numbers in quotes": {content: formatLog("", `{"id":"%s","time":"%s","pool":"%s","lat":"%v","lon":" %v"}`+"\n", rfc)},
	"64-bit integer":    {content: replace(cleanLines, `"9007199254740993"`, "9007199254740993")},
	"escapes":           {content: replace(cleanLines, "ü", `\u00fc`, `"lat"`, `"l\u0061t"`)},
	"Python's NaN":      {content: replace(cleanLines, "{", `{"fare":NaN,`)},
	"nested":            {content: formatLog("", `{"payload":{"requestId":"%s","createdAt":"%s","pool":"%s","pickup":{"lat":%v,"lng":%v}}}`+"\n", rfc)},
	"GeoJSON":           {content: formatLog("", `{"id":"%s","time":"%s","pool":"%s","location":{"type":"Point","coordinates":[%[5]v,%[4]v]}}`+"\n", rfc)},
	"stated paths": {
		formatLog("", `{"k":{"n":"%s"},"at":["%s"],"m":{"city":"%s"},"rider":{"lat":%v,"lon":%v}}`+"\n", rfc),
		Settings{ID: "k.n", Time: "at.0", Pool: "m.city", Location: []string{"rider"}},
	},
	"paths into data": {
		formatLog("", `{"id":"%s","time":"%s","data":{"city":"%s","lat":%v,"lon":%v}}`+"\n", rfc),
		Settings{Pool: "data.city", Location: []string{"data.lat", "data.lon"}, Data: "-"},
	},

	"gzip":         {content: gzipped(clean)},
	"gzip members": {content: gzipped(clean[:30]) + gzipped(clean[30:])},
	"zstd":         {content: zstded(cleanLines)},

	"zip":              {content: zipped("a/log", clean, "__MACOSX/a/._log", "junk")},
	"zip of two":       {content: zipped("a.csv", header, "b.jsonl.gz", gzipped(cleanLines), "README.txt", "Hello", "map.png", "")},
	"tar":              {content: tarred("./log.csv", clean, "./._log.csv", "junk")},
	"tar.gz":           {content: gzipped(tarred("../log.csv", clean))},
	"tar.zst":          {content: zstded(tarred("log.json", cleanArray))},
	"Hive folders":     {content: tarred(hiveFiles...)},
	"workbook":         {content: workbook("", cleanSheet(25_569))},
	"workbook of 1904": {content: workbook(`date1904="1"`, "", cleanSheet(24_107))},
	"stated sheet":     {workbook("", `<row><c><v>1</v></c></row>`, cleanSheet(25_569)), Settings{Sheet: "s2"}},
	"zipped workbook":  {content: zipped("log.xlsx", workbook("", cleanSheet(25_569)))},
	"Avro":             {content: avroFile(ocf.DeflateCodec(1))},
	"Avro with snappy": {content: avroFile(ocf.SnappyCodec())},

	"pandas columns":  {content: byColumns(`"%s":{"0":%q,"1":%q,"2":%q}`)},
	"pandas, fenced":  {content: "```json\n" + byColumns(`"%s":{"0":%q,"1":%q,"2":%q}`) + "\n```\n"},
	"pandas labels":   {content: byColumns(`"%s":{"a":%q,"b":%q,"c":%q}`)},
	"lists by column": {content: byColumns(`"%s":[%q,%q,%q]`)},
	"pandas index":    {content: "{" + fmt.Sprintf(replace(cleanArray[1:len(cleanArray)-1], "{", `"%d":{`), 0, 1, 2) + "}"},
	"pandas split":    {content: `{"columns":["id","time","pool","lat","lon"],"index":[0,1,2],"data":` + cleanValues + "}"},
	"pandas table":    {content: `{"schema":{"fields":[]},"data":` + cleanArray + "}"},
	"pandas values":   {cleanValues, Settings{Columns: cleanColumns}},

	"spaces":             {content: replace(clean, ",", " ")},
	"aligned spaces":     {content: formatLog("#  id time   pool lat lon\n", "%20s \"%s\"\t%-8s %v  %v \n", layout(time.DateTime))},
	"spaces, empty cell": {content: formatLog("id note time pool lat lon\n", "%s  %s %s %v %v\n", rfc), settings: Settings{Delimiter: "space"}},
	"spaces and commas":  {content: replace(clean, ",", " ", ".", ",")},
	"no header":          {formatLog("", csvRow, rfc), Settings{Columns: cleanColumns}},
	"spaces, no header":  {replace(formatLog("", csvRow, rfc), ",", " "), Settings{Columns: cleanColumns}},
	"header and columns": {clean, Settings{Columns: cleanColumns}},

	"offset":           {content: timed(inZone("Asia/Kolkata", time.RFC3339))},
	"PostgreSQL":       {content: timed(inZone("America/New_York", "2006-01-02 15:04:05-07"))},
	"BigQuery":         {content: timed(layout("2006-01-02 15:04:05.000000 UTC"))},
	"SQL Server":       {content: timed(inZone("Europe/Paris", "2006-01-02 15:04:05.0000000 -07:00"))},
	"Oracle":           {timed(layout("02-Jan-06 03.04.05.000000 PM")), Settings{DateOrder: "dmy"}},
	"no zone":          {content: timed(layout(time.DateTime))},
	"stated zone":      {timed(inZone("America/New_York", time.DateTime)), Settings{Timezone: "America/New_York"}},
	"stated offset":    {timed(inZone("Asia/Kolkata", time.DateTime)), Settings{Timezone: "+05:30"}},
	"US dates":         {content: timed(layout("1/2/2006 15:04:05"))},
	"AM and PM":        {content: timed(layout("01/02/2006 3:04:05 PM"))},
	"European dates":   {content: timed(layout("02.01.2006 15:04:05"))},
	"short years":      {content: timed(layout("1/2/06 15:04:05"))},
	"month names":      {content: timed(layout("Mon, 2 Jan 2006 15:04:05 GMT"))},
	"two columns":      {content: formatLog("id,date,time,pool,lat,lon\n", csvRow, layout("2/1/2006,3:04:05 pm"))},
	"date at midnight": {content: formatLog("id,pickup_date,pickup_time,pool,lat,lon\n", csvRow, layout("2006-01-02 00:00:00,15:04:05"))},
	"date and instant": {content: formatLog("id,date,time,pool,lat,lon\n", csvRow, layout("2006-01-02,"+time.RFC3339))},
	"stated two":       {formatLog("id,day,clock,pool,lat,lon\n", csvRow, layout("20060102,150405")), Settings{Time: "day, clock"}},
	"compact":          {content: timed(layout("20060102150405"))},
	"epoch seconds":    {content: timed(epoch(".0"))},
	"epoch ms":         {content: timed(epoch("000"))},
	"epoch us":         {content: timed(epoch("000000"))},
	"epoch ns":         {content: formatLog("", `{"id":"%s","ts":%s,"pool":"%s","lat":%v,"lon":%v}`+"\n", epoch("000000999"))},
	"spreadsheet days": {timed(serial), Settings{TimeUnit: "excel"}},
}

func TestEveryFormGivesTheSameEvents(t *testing.T) {
	for name, form := range forms {
		t.Run(name, func(t *testing.T) {
			o := Options{Settings: form.settings, Kind: schemas.Geo}
			readText(t, o, form.content).wantEvents(t, smallLog)

			o.Stdin = strings.NewReader(form.content)
			if form.settings.Location == nil {
				o.Kind = ""
			}
			readPaths(t, o, "-").wantEvents(t, smallLog)
		})
	}
}

func TestAmbiguityIsNamedWithItsSetting(t *testing.T) {
	for name, c := range map[string]struct {
		content  string
		message  []string
		settings Settings
		want     string // the last event, with those settings
	}{
		"day and month": {
			"time,rating\n3/3/2013,1\n03/04/2013,2\n", []string{"line 3", "4 March 2013 or 3 April 2013", "input.date_order to mdy or dmy"},
			Settings{DateOrder: "dmy"}, `"2013-04-03T00:00:00Z"`,
		},
		"short year": {
			"time,rating\n24-03-14 08:00,1\n", []string{"input.date_order to dmy or ymd"},
			Settings{DateOrder: "YMD"}, `"2024-03-14T08:00:00Z"`,
		},
		"both orders": {
			"time,rating\n1/13/2013,1\n13/1/2013,1\n3/4/2013,2\n", []string{"line 3", "on line 2", "input.date_order"},
			Settings{DateOrder: "mdy"}, `"2013-03-04T00:00:00Z"`,
		},
		"comma": {
			"time,rating\n1,\"1,672\"\n", []string{"line 2", `"1,672"`, "input.decimal"},
			Settings{Decimal: "point"}, "[1672]",
		},
		"point between semicolons": {
			"time;rating\n1;1.672\n", []string{"line 2", "input.decimal"},
			Settings{Decimal: "comma"}, "[1672]",
		},
		"spreadsheet days": {
			"time,rating\n46082.25,1\n", []string{"input.time_unit to excel or s"},
			Settings{TimeUnit: "s"}, `"1970-01-01T12:48:02.25Z"`,
		},
		"two positions": {
			"time,a_lat,a_lon,b_lat,b_lon\n1,1,2,3,4\n", []string{"--set input.location=a_lat,a_lon", "--set input.location=b_lat,b_lon"},
			Settings{Location: []string{"b_lat", "b_lon"}}, `"lat":3,"lon":4`,
		},
		"number beside a date": {
			"date,time,rating\n2026-03-01,0830,1\n", []string{"line 2", "input.time"},
			Settings{Time: "date,time"}, `"2026-03-01T08:30:00Z"`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			readText(t, Options{}, c.content).wantError(t, c.message...)
			r := readText(t, Options{Settings: c.settings}, c.content)
			if r.err != nil {
				t.Fatal(r.err)
			}
			wantParts(t, string(r.Events[len(r.Events)-1].AppendJSON(nil)), c.want)
		})
	}
}

func TestConventionsAreDecidedOverTheWholeLog(t *testing.T) {
	filler := strings.Repeat("02/03/2026 08:00\t1.500\tpadding to reach well beyond the first block\n", 20_000)
	r := readText(t, Options{}, "time\trating\tnote\n"+filler+"13/03/2026 08:00\t1.500,5\t\n")
	if r.err != nil || len(r.Events) != 20_001 {
		t.Fatal(r.err, len(r.Events))
	}
	wantParts(t, string(r.Events[0].AppendJSON(nil)), "2026-03-02", "[1500]")

	dir := t.TempDir()
	write(t, dir, "a.csv", "time,rating\n02/03/2026,1\n")
	write(t, dir, "b.csv", "time,rating\n02/13/2026,1\n")
	r = readPaths(t, Options{}, dir)
	if r.err != nil {
		t.Fatal(r.err)
	}
	wantParts(t, r.Events[0].Time.String(), "2026-02-03")
}
