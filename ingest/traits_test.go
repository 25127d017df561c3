package ingest

import (
	"fmt"
	"strings"
	"testing"

	"example.com/dyad/schemas"
)

func TestAttributesAndRequirementsAreReadFromEveryForm(t *testing.T) {
	const (
		json    = `{"time":1,"lat":1,"lon":2,%s}`
		csv     = "time,lat,lon,%s\n1,1,2,%s\n"
		objects = `{"age":31} {"age":{"min":28}}`
	)
	list := strings.Fields
	for _, c := range []struct {
		text                 string
		attributes, requires []string
		want, warning        string
	}{
		{fmt.Sprintf(json, `"attributes":{"age":31},"requires":{"age":{"min":28}}`), nil, nil, objects, ""},
		{"[" + fmt.Sprintf(json, `"attributes":"{\"age\":31}","Requires":{"age":`+"\n"+`{"min":28}}`) + "]", nil, nil, objects, ""},
		{fmt.Sprintf(json, `"me":{"age":31},"data":{"wants":{"age":{"min":28}}}`), list("me"), list("data.wants"), objects, ""},
		{fmt.Sprintf(json, `"me":{"age":31},"minAge":28`), list("me.age height"), nil, `{"age":31} {"age":{"min":28}}`, ""},
		{fmt.Sprintf(json, `"ping":{"eu":24},"modes":["a"]`), list("ping modes"), nil, `{"modes":["a"],"ping":{"eu":24}} `, ""},
		{fmt.Sprintf(json, `"attributes":{"age":31},"requires":{}`), list("-"), nil, " {}", ""},
		{fmt.Sprintf(json, `"attributes":["vip"],"requires":true`), nil, nil, " ", "is not an object"},
		{fmt.Sprintf(json, `"attributes":null,"vector":[1]`), nil, nil, " ", "space.kind=geo+vector"},
		{fmt.Sprintf(json, `"attributes":{"age":31},"requires":{"age":{"min":28}}`), list("me"), list("filters"), objects, ""},
		{fmt.Sprintf(json, `"me":{"age":31},"filters":{"age":{"min":28},"distance":{"max":5}}`), list("me"), nil, `{"age":31} `, "filters.age.min"},
		{fmt.Sprintf(json, `"attributes":{"age":31},"age_min":28`), nil, nil, `{"age":31} `, "age_min"},
		{fmt.Sprintf(json, `"attributes":[{"key":"ping","value":[{"key":"eu","value":20}]}]`), nil, nil, `{"ping":{"eu":20}} `, ""},
		{
			fmt.Sprintf(json, `"type":"update","id":"a","age":32,"age_min":null`), list("age mode"), nil,
			`{"...":true,"age":32} {"...":true,"age":{"min":null}}`, "",
		},
		{
			fmt.Sprintf(json, `"type":"update","id":"a","attributes":{"age":32,"...":true},"requires":{"...":true,"age":{"max":45}}`), nil, nil,
			`{"age":32,"...":true} {"...":true,"age":{"max":45}}`, "",
		},

		{fmt.Sprintf(csv, "age,age_from,max_distance_km", "31,28,5"), list("age"), nil, `{"age":"31"} {"age":{"min":"28"}}`, "max_distance_km"},
		{fmt.Sprintf(csv, "elo,version", `"1,500.5",1.10`), list("elo version"), nil, `{"elo":"1500.5","version":"1.10"} `, ""},
		{fmt.Sprintf(csv, "attributes,requires", `"{""age"":31}","{""age"":{""min"":28}}"`), nil, nil, objects, ""},
		{fmt.Sprintf(csv, "attributes.age,requires.age.min,requires.age.max", "31,28,"), nil, nil, `{"age":"31"} {"age":{"min":"28"}}`, ""},
		{fmt.Sprintf(csv, "age,age_min,age_max", "31,28,38"), nil, nil, " ", "input.attributes=age"},
		{
			fmt.Sprintf(csv, "Age,Languages,age_min,Max Age,wants_languages,max_distance,minutes", `31,"pl, en",28,N/A,pl;de,1.5e3,5`), list("age languages"), nil,
			`{"age":"31","languages":["pl","en"]} {"age":{"min":"28"},"distance":{"max":"1.5e3"},"languages":["pl","de"]}`, "",
		},
		{fmt.Sprintf(csv, "ping_eu,ping_us", "24,90"), list("ping"), nil, `{"ping":{"eu":"24","us":"90"}} `, ""},
		{
			fmt.Sprintf(csv, "years,ping_eu,ping_us,lo,speaks", `31.5,24,,28,"['pl']"`), list("age=years ping"), list("age.min=lo languages=speaks"),
			`{"age":"31.5","ping":{"eu":"24"}} {"age":{"min":"28"},"languages":["pl"]}`, "",
		},
		{fmt.Sprintf(csv, "age,age_min,mode", "31,28,duel"), list("age mode"), list("age mode"), `{"age":"31","mode":"duel"} {"age":{"min":"28"},"mode":"duel"}`, ""},
		{"time;lat;lon;height;height_min\n1;1;2;1,85;1,6\n", list("height"), nil, `{"height":"1.85"} {"height":{"min":"1.6"}}`, ""},
	} {
		r := readText(t, Options{Settings: Settings{Attributes: c.attributes, Requires: c.requires}}, c.text)
		if len(r.Events) != 1 {
			t.Fatalf("%s: %v %v", c.text, r.err, details(r.Rejects))
		}
		if got := r.Events[0].Attributes + " " + r.Events[0].Requires; got != c.want {
			t.Errorf("%s\n got %s\nwant %s", c.text, got, c.want)
		}
		if warned := strings.Contains(r.log, `"warn"`); warned != (c.warning != "") || !strings.Contains(r.log, c.warning) {
			t.Errorf("%s: want the warning %q, got %s", c.text, c.warning, r.log)
		}
	}
	readText(t, Options{Settings: Settings{Attributes: list("agee")}}, fmt.Sprintf(csv, "age", "31")).wantError(t, "input.attributes", `did you mean "age"`)
	readText(t, Options{Settings: Settings{Requires: list("filter")}}, fmt.Sprintf(json, `"filters":{}`)).wantError(t, "input.requires", `did you mean "filters"`)
}

func TestAPositionAndAVectorAreReadTogetherOrAlone(t *testing.T) {
	for _, c := range []struct {
		fields   string
		location []string
		want     string
	}{
		{`"lat":1,"lon":2,"embedding":[3, 4e0]`, nil, "1.000000,2.000000 with [3 4]"},
		{`"type":"update","id":"a","lat":1,"lon":2`, nil, "1.000000,2.000000"},
		{`"type":"update","id":"a","vector":["3"]`, nil, "[3]"},
		{`"y":1,"x":2,"p":3,"q":4`, []string{"y", "x", "p", "q"}, "1.000000,2.000000 with [3 4]"},
		{`"at":{"lat":1,"lng":2},"taste":[3]`, []string{"at", "taste"}, "1.000000,2.000000 with [3]"},
		{`"at":{"lat":1,"lng":2},"vector":[3]`, []string{"at.lat", "at.lng"}, "1.000000,2.000000 with [3]"},
		{`"type":"update","id":"a","taste":[3]`, []string{"at", "taste"}, "[3]"},
	} {
		r := decode(t, newDecoder(t, Options{Kind: schemas.GeoVector, Settings: Settings{Location: c.location}}), "{"+c.fields+"}")
		if len(r.Events) != 1 || r.Events[0].Location.String() != c.want {
			t.Errorf("%s gives %+v %v, want %s", c.fields, r.Events, details(r.Rejects), c.want)
		}
	}
}
