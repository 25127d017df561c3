package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/dyad/internal/analysis/inspect"
)

// strangersLog is a log that needs more than its names, with what Dyad says of it, and the remedies that it names.
type strangersLog struct {
	files    map[string]string // the log is in "log", or in the folder of that name
	set      string            // settings, with spaces between
	says     string            // in a warning, or in the error if there is no first event
	first    string            // a part of the first event
	remedies map[string]string // settings that the message leads to, each with a part of the first event then
}

func one(log string) map[string]string { return map[string]string{"log": log} }

const (
	zones   = "point,lat,lon\n7,41.141,-8.618\n8,41.16,-8.64\n"
	atEight = `"time":"2026-03-01T08:00:00Z"`
	inPorto = `"lat":41.141,"lon":-8.618`
	toPorto = inPorto + `,"dest_lat":41.16,"dest_lon":-8.64`
)

var strangersLogs = map[string]strangersLog{
	"labels that are swapped": {
		files: one("time,from_lat,from_lon\n2026-03-01T08:00:00Z,-8.618,41.141\n"), set: "input.location=from_lon,from_lat",
		says: "set input.location=from_lat,from_lon", first: inPorto,
		remedies: map[string]string{"input.location=from_lat,from_lon": `"lat":-8.618`},
	},
	"degrees in a vector": {
		files: one(`time,path` + "\n" + `2026-03-01T08:00:00Z,"[[-8.618,41.141],[-8.62,41.15],[-8.64,41.16]]"` + "\n"), set: "input.location=path.0.1,path.0.0",
		says: "set space.kind=geo", first: `"vector":[41.141,-8.618]`,
		remedies: map[string]string{
			"space.kind=geo": inPorto, "space.kind=vector": `"vector":[41.141`,
			"space.kind=trip input.location=path.0.1,path.0.0,path.-1.1,path.-1.0": toPorto,
		},
	},
	"positions in a list": {
		files: one(`time,path` + "\n" + `2026-03-01T08:00:00Z,"[[-8.618,41.141],[-8.64,41.16]]"` + "\n"),
		says:  "--set input.location=path.0.1,path.0.0 --set space.kind=geo", remedies: map[string]string{"input.location=path.0.1,path.0.0 space.kind=geo": inPorto},
	},
	"nodes by their name": {
		files: map[string]string{"log": "time,NodeS\n2026-03-01T08:00:00Z,7\n", "zones": zones}, set: "input.location=NodeS",
		says: "space.points", first: `"vector":[7]`, remedies: map[string]string{"space.points=zones": `"point":"7"`},
	},
	"nodes by their size": {
		files: one("time,src_n\n2026-03-01T08:00:00Z,5100000001\n"), set: "input.location=src_n",
		says: "space.points", first: `"vector":[5100000001]`, remedies: map[string]string{"space.kind=vector": `"vector":[5100000001]`},
	},
	"minutes": {
		files: one("x\ty\tplaced_time\n1\t2\t500\n"), set: "input.time=placed_time", says: "set input.time_unit", first: "T00:08:20Z",
		remedies: map[string]string{"input.time_unit=min": "01T08:20:00Z", "input.time_unit=h": "21T20:00:00Z", "input.time_unit=d": "1971-05-16T00:00:00Z", "input.time_unit=s": "T00:08:20Z"},
	},
	"hours by name": {files: one("x,t_hours\n1,8.3333333333333333\n"), set: "input.time=t_hours", first: "T08:20:00Z"},
	"the names of tables": {
		files: one("t1.id,t1.left,t1.dest_lng,t1.dest_lat,t1.starting_lng,t1.starting_lat\nr,2026-03-01T08:00:00Z,-8.64,41.16,-8.618,41.141\n"),
		says:  "took input.time=t1.left", first: `{"id":"r",` + atEight + `,"pool":"default",` + toPorto,
	},
	"a join": {
		files: one("r.id,r.pool,r.type,r.at,r.x,u.id,u.side\na,go,cancel,2026-03-01T08:00:00Z,,7,w\nb,go,request,2026-03-01T08:00:01Z,1,7,w\n"), set: "input.time=r.at",
		says: "set input.side=u.side", first: `{"type":"cancel","id":"a",` + atEight + `,"pool":"go"}`, remedies: map[string]string{"input.side=u.side": `"id":"a"`},
	},
	"some columns of a table": {
		files: one("r.pool,time,x\ngo,0.5,1\n"), says: "set input.pool=r.pool", first: `"pool":"default"`, remedies: map[string]string{"input.pool=r.pool": `"pool":"go"`},
	},
	"a date as a number":   {files: one("dt,time,x\n20260301,08:00:00,1\n"), says: "took input.time=dt,time", first: atEight},
	"a time in dashes":     {files: one("seen,x\n2026-03-01-08-00,1\n"), says: "took input.time=seen", first: atEight},
	"a time that few have": {files: one("cancelled_on,x\n,1\n,2\n2026-03-01 08:00,3\n"), says: "no time was found"},
	"only a destination": {
		files: one("time,dropoff_lat,dropoff_lon\n0.5,41.141,-8.618\n"), says: "it could be --set input.location=dropoff_lat,dropoff_lon",
		remedies: map[string]string{"input.location=dropoff_lat,dropoff_lon": inPorto},
	},
	"millionths of a degree": {
		files: one(`{"time":0.5,"shop_lat":41141000,"shop_lng":8618000}`), says: "it could be --set input.location=shop_lat,shop_lng --set space.kind=vector",
		remedies: map[string]string{"input.location=shop_lat,shop_lng space.kind=vector": "[41141000,8618000]"},
	},
	"fares that are no position": {
		files: one("time,km,fare\n0.5,5.125,12.375\n1.5,9.625,19.125\n"), says: "no location was found by name",
	},
	"a pair in either order": {
		files: one(`{"time":0.5,"loc":[-8.618,41.141]}`), says: `--set input.location=loc.1,loc.0 --set space.kind=geo (such as "41.141, -8.618", latitude first)`,
		remedies: map[string]string{"input.location=loc.1,loc.0 space.kind=geo": inPorto},
	},
	"trips between zones": {
		files: map[string]string{"log": "time,O_location,D_location\n2026-03-01T08:00:00Z,7,8\n2026-03-01T08:00:01Z,8,7\n", "zones": zones},
		says:  "with a file of those places in space.points",
		remedies: map[string]string{
			"input.location=O_location space.points=zones": `"point":"7"`, "input.location=O_location,D_location space.points=zones": toPorto,
			"space.kind=trip space.points=zones": toPorto,
		},
	},
	"the nodes of a road network": {
		files: map[string]string{
			"log":   "time,O_zone,D_zone\n2026-03-01T08:00:00Z,7,8\n",
			"nodes": "node_id,name,osm_node_id,zone_id,x_coord,y_coord\n7,,9001,8,-8.618,41.141\n8,,9002,7,-8.64,41.16\n",
		},
		set: "space.points=nodes input.location=O_zone,D_zone", says: "space.point_columns chooses", first: toPorto,
		remedies: map[string]string{"space.point_columns=zone_id,y_coord,x_coord": `"dest_lat":41.141`},
	},
	"times of day": {
		files: one("order_datetime,lat,lon\n08:00:00,41.141,-8.618\n"), says: "took input.date=1970-01-01", first: "1970-01-01T08:00:00Z",
		remedies: map[string]string{"input.date=2026-03-01": atEight},
	},
	"a date and a time of day": {
		files: one("day,hhmm,lat,lon\n2026-03-01,08:00,41.141,-8.618\n"), says: "took input.time=day,hhmm", first: atEight,
	},
	"a time of day that was stated alone": {
		files: one("day,hhmm,lat,lon\n2026-03-01,08:00,41.141,-8.618\n"), set: "input.time=hhmm", says: "--set input.time=day,hhmm", first: "1970-01-01T08",
		remedies: map[string]string{"input.time=day,hhmm": atEight},
	},
	"a file for each side": {
		files: map[string]string{"log/orders.tsv": "order\tx\tplaced_time\no1\t1\t20\n", "log/couriers.v2.tsv": "courier\tx\ton_time\nc1\t2\t1\n"},
		set:   "input.time_unit=s input.files.orders.fixed_side=order input.files.couriers*.fixed_side=courier input.files.couriers.v2.tsv.id=courier",
		says:  "took input.time=on_time", first: `{"id":"c1","time":"1970-01-01T00:00:01Z","pool":"default","vector":[2],"side":"courier"}`,
		remedies: map[string]string{
			"input.files.couriers*.time=on_time input.files.couriers*.time_unit=min input.files.orders.time=placed_time input.fixed_pool=p": `"pool":"p","vector":[1],"side":"order"`,
		},
	},
	"settings for a file that is not there": {
		files: one("time,x\n0.5,1\n"), set: "input.files.logs.fixed_side=a", says: `input.files.logs fits no file of the log; did you mean "log"?`,
	},
	"a list of players": {
		files: one(`[{"started":1772352000,"players":[{"rating":1000},{"rating":1011}]}]`), set: "input.time=started input.location=players.rating",
		says:     "players is a list, and a record is one request; name one item, as players.0.rating for the first or players.-1.rating",
		remedies: map[string]string{"input.location=players.0.rating": `[1000]`, "input.location=players.-1.rating": `[1011]`},
	},
	"a first reject unlike the rest": {
		files: map[string]string{"log": "time,pickup_zone\n2026-03-01T07:00:00Z,\n2026-03-01T08:00:00Z,7\n2026-03-01T08:00:01Z,8\n", "zones": zones},
		says:  "2 of the 3 rejects are like log line 3: the location is a name, but the pool has no points; set space.points", remedies: map[string]string{"space.points=zones": `"point":"7"`},
	},
	"a time after many columns": {
		files:    one(strings.Repeat("a,", 30) + "age,lastOnline\n" + strings.Repeat("1,", 30) + "20,2026-03-01T08:00:00Z\n" + strings.Repeat("1,", 30) + "21,2026-03-01T08:00:05Z\n"),
		says:     `(--set input.time=lastOnline), but no location was found by name; it could be --set input.location=age (such as "20")`,
		remedies: map[string]string{"input.time=lastOnline input.location=age": atEight},
	},
	"two columns of times": {
		files:    one("placed,picked up,x\n1772352000,2026-03-01 08:09,1\n"),
		says:     `--set input.time=placed (such as "1772352000") or --set 'input.time=picked up' (such as "2026-03-01 08:09")`,
		remedies: map[string]string{"input.time=placed": atEight},
	},
	"two names that fit": {
		files: one("time,x,Ticket ID,TicketId\n0.5,1,a,b\n"), says: `--set input.id=TicketId (such as "b")`, remedies: map[string]string{"input.id=TicketId": `"id":"b"`},
	},
	"neighbours in degrees": {
		files: one("time,fare,tip,c4,c5\n2026-03-01T08:00:00Z,12.5,2.25,-73.951,40.773\n"), says: "took input.location=c5,c4", first: `"lat":40.773,"lon":-73.951`,
	},
	"a total at the end": {
		files: one("placed,x\n2026-03-01 08:00,1\n2026-03-01 08:01,2\n2026-03-01 08:02,3\nTotal,6\n"), says: "took input.time=placed", first: atEight,
	},
	"x and y in degrees": {
		files: one("time,PickupX,PickupY\n2026-03-01T08:00:00Z,-8.618,41.141\n"), says: "took input.location=PickupY,PickupX", first: inPorto,
	},
	"a position in one value": {
		files: one("time,where\n2026-03-01T08:00:00Z,POINT (-8.618 41.141)\n"), says: "add --set input.location=where --set space.kind=geo", first: inPorto,
	},
	"scores that are no position": {
		files: one("time,scores\n0.5,\"[0.125,0.801]\"\n1.5,\"[0.5,0.301]\"\n"), says: "it could be --set input.location=scores",
		remedies: map[string]string{"input.location=scores": `"vector":[0.125,0.801]`},
	},
	"two positions in JSON": {
		files: one(`{"when":"2026-03-01T08:00:00Z","diner":{"lat":41.141,"lng":-8.618},"shop":{"lat":41.16,"lng":-8.64}}`),
		says:  "--set input.location=diner.lat,diner.lng,shop.lat,shop.lng --set space.kind=trip",
		remedies: map[string]string{
			"input.time=when input.location=diner.lat,diner.lng": inPorto, "input.time=when input.location=diner.lat,diner.lng,shop.lat,shop.lng space.kind=trip": toPorto,
		},
	},
}

// call runs a command in the current folder, with some settings.
func call(t *testing.T, settings string, args ...string) (stdout, stderr string, ok bool) {
	t.Helper()
	for setting := range strings.FieldsSeq(settings) {
		args = append(args, "--set", setting)
	}
	var out, errs bytes.Buffer
	code := execute(t.Context(), append(args, "--set", "log.format=text"), nil, &out, &errs)
	return out.String(), errs.String(), code == 0
}

func inspected(t *testing.T, settings string, args ...string) (report *inspect.Report, first string) {
	t.Helper()
	stdout, _, ok := call(t, settings, append([]string{"inspect", "log", "--json"}, args...)...)
	if report = new(inspect.Report); ok {
		if err := json.Unmarshal([]byte(stdout), report); err != nil {
			t.Fatal(err)
		}
		first = string(report.Events[0])
	}
	return report, first
}

// Each replay goes to one folder, so a failure must leave nothing in the way of the next.
func TestAStrangersLogIsReadOrItsRemediesWork(t *testing.T) {
	for name, log := range strangersLogs {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			for name, content := range log.files {
				if os.MkdirAll(filepath.Dir(name), 0o777) != nil || os.WriteFile(name, []byte(content), 0o666) != nil {
					t.Fatal("cannot write ", name)
				}
			}
			_, said, ok := call(t, log.set, "replay", "log", "--out", "run")
			report, first := inspected(t, log.set)
			if !strings.Contains(said, log.says) || ok != (log.first != "") || !strings.Contains(first, log.first) || log.says == "" && len(report.Warnings) > 0 {
				t.Fatalf("it says %s\nThe first event is %s", said, first)
			}
			if !ok && !strings.Contains(said, "dyad inspect") && !strings.Contains(said, "input.files") {
				t.Errorf("the error does not point to dyad inspect: %s", said)
			}
			if ok {
				checkSettingsFile(t, report)
			}
			for remedy, want := range log.remedies {
				if ok && os.RemoveAll("run") != nil {
					t.Fatal("cannot remove the run")
				}
				_, said, ok = call(t, log.set+" "+remedy, "replay", "log", "--out", "run")
				if _, first := inspected(t, log.set+" "+remedy); !ok || !strings.Contains(first, want) {
					t.Errorf("with %s it says %s\nThe first event is %s, without %s", remedy, said, first, want)
				}
			}
		})
	}
}

// checkSettingsFile makes sure that the settings of an inspection give the same events, with nothing left to guess.
func checkSettingsFile(t *testing.T, report *inspect.Report) {
	t.Helper()
	if err := os.WriteFile("copied.toml", []byte(report.Settings), 0o666); err != nil {
		t.Fatal(err)
	}
	again, _ := inspected(t, "", "--config", "copied.toml")
	if !slices.EqualFunc(again.Events, report.Events, func(a, b json.RawMessage) bool { return bytes.Equal(a, b) }) ||
		slices.ContainsFunc(again.Warnings, regexp.MustCompile(`took input`).MatchString) {
		t.Errorf("under\n%s\nthe events are %s, with the warnings %q", report.Settings, again.Events, again.Warnings)
	}
}
