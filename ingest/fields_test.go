package ingest

import (
	"strings"
	"testing"

	"example.com/dyad/schemas"
)

// fieldsOf renders events without the time, and without the default pool.
func fieldsOf(events []schemas.Event) string {
	var lines []string
	for _, e := range events {
		text := replace(string(e.AppendJSON(nil)), `,"time":"`+e.Time.String()+`"`, "", `,"pool":"default"`, "", `"`, "")
		lines = append(lines, text[1:len(text)-1])
	}
	return strings.Join(lines, " / ")
}

func TestFields(t *testing.T) {
	const trips = "dropoff_time,pickup_time,dropoff_lat,dropoff_lon,pickup_lat,pickup_lon\n1,2,3,4,5,6\n2,1,0,0,7,8\n"
	for name, c := range map[string]struct {
		content string
		options Options
		want    string
		rejects int
	}{
		"trips go by pickup": {trips, Options{}, "id:2,lat:5,lon:6,dest_lat:3,dest_lon:4", 1},
		"geo reads origins":  {trips, Options{Kind: schemas.Geo}, "id:3,lat:7,lon:8 / id:2,lat:5,lon:6", 0},
		"similar names mean nothing": {
			"time,lat,lon,VendorID,user_agent,Base,payment_type,side_door,pool_size,latency\n1,2,3,4,5,6,7,8,9,10\n",
			Options{}, "id:2,lat:2,lon:3", 0,
		},
		"zones": {
			"time,DOLocationID,PULocationID\n1,9,74\n2,9,74.0\n3,9,\" 74 \"\n4,9,074\n5,9,7e1\n",
			Options{Kind: schemas.Point}, "id:2,point:74 / id:3,point:74 / id:4,point:74 / id:5,point:074 / id:6,point:7e1", 0,
		},
		"zones in JSON": {
			`{"time":1,"point":74}` + "\n" + `{"time":2,"point":"74"}` + "\n" + `{"time":3,"point":74.0}`,
			Options{}, "id:1,point:74 / id:2,point:74 / id:3,point:74", 0,
		},
		"kind chooses":       {"time,lat,lon,zone\n1,2,3,A\n", Options{Kind: schemas.Point}, "id:2,point:A", 0},
		"x before y":         {"y,time,x\n1,2,3\n", Options{}, "id:2,vector:[3,1]", 0},
		"numbered vector":    {"time,v1,v0,v2\n1,2,3,4\n", Options{}, "id:2,vector:[3,2,4]", 0},
		"vectors in a cell":  {"time,vector\n1,\"[1, 2]\"\n2,3 4\n3,\"{5,6}\"\n", Options{}, "id:2,vector:[1,2] / id:3,vector:[3,4] / id:4,vector:[5,6]", 0},
		"stated vector":      {"time,age,wit\n1,31,0.4\n2,?,1\n", Options{Settings: Settings{Location: []string{"wit", "age"}}}, "id:2,vector:[0.4,31]", 1},
		"other types":        {"id,time,type,rating\na,1,UberX,5\na,2,Cancel,\n", Options{}, "id:a,vector:[5] / type:cancel,id:a", 0},
		"stated type":        {"id,time,op,rating\na,1,ping,5\nb,1,request,5\n", Options{Settings: Settings{Type: "op"}}, "id:b,vector:[5]", 1},
		"a column's one use": {"id,time,type,rating\nu,1,f,5\n", Options{Settings: Settings{User: "id", Side: "type"}}, "id:2,vector:[5],user:u,side:f", 0},
		"no ID":              {"id,time,rating\na,1,5\n", Options{Settings: Settings{ID: "-"}}, "id:2,vector:[5]", 0},
		"a line is no ID":    {"id,time,rating\n3,1,5\n,2,5\n", Options{}, "id:3,vector:[5] / id:1:3,vector:[5]", 0},
		"SQL nulls":          {"time,rating,user,pool\n1,5,\\N,NA\n2,5,NULL,\"NULL\"\n", Options{}, "id:2,pool:NA,vector:[5] / id:3,pool:NULL,vector:[5]", 0},
		"lists": {
			"time,rating,seeks,avoid\n1,5,f|m,\"['u1', 'u2']\"\n2,5,\"[\"\"a,b\"\"]\",[]\n", Options{},
			"id:2,vector:[5],seeks:[f,m],avoid:[u1,u2] / id:3,vector:[5],seeks:[a,b]", 0,
		},
		"waits": {
			"time,rating,max_wait\n1,5,1.5\n2,5,1m30s\n3,5,PT2M\n4,5,00:00:07\n5,5,NaN\n6,5,-1\n7,5,soon\n", Options{},
			"id:2,vector:[5],max_wait:1.5 / id:3,vector:[5],max_wait:90 / id:4,vector:[5],max_wait:120 / id:5,vector:[5],max_wait:7 / id:6,vector:[5]", 2,
		},
		"wait with a unit": {"time,rating,ttl_ms\n1,5,2500\n", Options{Settings: Settings{MaxWait: "ttl_ms"}}, "id:2,vector:[5],max_wait:2.5", 0},
		"pools of their own forms": {
			"time,pool,lat,lon,dest_lat,dest_lon,vector,point\n1,a,1,2,,,,\n2,b,1,2,3,4,,\n3,c,,,,,[5],\n4,d,,,,,,P\n", Options{Kind: schemas.Point},
			"id:2,pool:a,lat:1,lon:2 / id:3,pool:b,lat:1,lon:2,dest_lat:3,dest_lon:4 / id:4,pool:c,vector:[5] / id:5,pool:d,point:P", 0,
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := readText(t, c.options, c.content)
			if got := fieldsOf(r.Events); r.err != nil || got != c.want || len(r.Rejects) != c.rejects {
				t.Errorf("got  %s\nwant %s\nerror %v, rejects %q", got, c.want, r.err, details(r.Rejects))
			}
		})
	}
}

func TestDataIsCompactJSON(t *testing.T) {
	for content, want := range map[string]string{
		"time,rating,data\n1,5,\"say \"\"hi\"\"\n{}\"\n":             `"say \"hi\"\n{}"`,
		"time,rating,data\n1,5,12\n":                                 `"12"`,
		`{"time":1,"rating":5,"data": { "a b" : [1.50, "\u00e9"] }}`: `{"a b":[1.50,"\u00e9"]}`,
	} {
		if r := readText(t, Options{}, content); r.err != nil || r.Events[0].Data != want {
			t.Errorf("%q: got %+v, %v; want %s", content, r.Events, r.err, want)
		}
	}
}

func TestSmallNumbersAreSecondsFromZero(t *testing.T) {
	for content, want := range map[string]schemas.Time{
		"time,rating\n0,1\n":           0,
		"t;rating\n12,5;1\n":           12_500_000,
		"time_ms,rating\n1500,1\n":     1_500_000,
		"Time (ms),rating\n1500,1\n":   1_500_000,
		"Time [min],rating\n1.5,1\n":   90_000_000,
		"timestampNs,rating\n7000,1\n": 7,
	} {
		if r := readText(t, Options{}, content); r.err != nil || r.Events[0].Time != want {
			t.Errorf("%q: got %+v, %v; want %d", content, r.Events, r.err, want)
		}
	}
}
