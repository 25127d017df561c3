package ingest

import (
	"testing"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/dynamicpb"

	"example.com/dyad/schemas"
)

// protoCase is a message in Protobuf's text format, of a type M with some fields, and JSON that means the same.
type protoCase struct {
	fields, message, want string
	settings              Settings
	kind                  schemas.LocationKind
}

func (c protoCase) encode(t *testing.T) (*Decoder, string) {
	t.Helper()
	c.settings.ProtoMessage = "M"
	c.settings.ProtoSchema = write(t, t.TempDir(), "m.proto", `syntax = "proto3";
		import "google/type/latlng.proto"; import "google/protobuf/struct.proto";
		enum Side { RIDER = 0; DRIVER = 1; } enum City { CITY_NYC = 0; }
		message M { `+c.fields+` }`)
	d := newDecoder(t, Options{Settings: c.settings, Kind: c.kind})
	m := dynamicpb.NewMessage(d.proto.fileType)
	if err := prototext.Unmarshal([]byte(c.message), m); err != nil {
		t.Fatal(err)
	}
	data, err := proto.Marshal(m)
	if err != nil {
		t.Fatal(err)
	}
	return d, string(data)
}

func runProtoCases(t *testing.T, cases map[string]protoCase) {
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			d, message := c.encode(t)
			want := decode(t, newDecoder(t, Options{Kind: c.kind, Settings: Settings{Attributes: c.settings.Attributes}}), c.want)
			if len(want.Events) != 1 {
				t.Fatal(details(want.Rejects))
			}
			decode(t, d, message).wantEvents(t, want.Events)
		})
	}
}

const (
	typeAndID = `string type = 20; string id = 21; `
	flatRide  = typeAndID + `double lat = 1; double lon = 2; double dropoff_lat = 3; double dropoff_lon = 4; Side side = 5; City pool = 6; Side seeks = 7;`
	game      = typeAndID + `int32 rating = 1; int64 user = 2;`
	dating    = typeAndID + `string point = 1; int32 age = 2; bool smokes = 3; int32 age_min = 4; int32 age_max = 5; optional bool wants_smokes = 6;`
	twoEnds   = typeAndID + `google.type.LatLng a = 1; google.type.LatLng b = 2; string side = 3;`
	anUpdate  = `type:"update" id:"a" `
)

var listed = Settings{Attributes: []string{"age", "smokes"}}

func TestZerosOfARequest(t *testing.T) {
	runProtoCases(t, map[string]protoCase{
		"the equator, and first values": {fields: flatRide, message: `lon:5`, want: `{"lat":0,"lon":5,"side":"rider","pool":"nyc","seeks":["rider"]}`},
		"a destination on the meridian": {fields: flatRide, message: `lon:5 dropoff_lat:1`, want: `{"lat":0,"lon":5,"dest_lat":1,"dest_lon":0,"side":"rider","pool":"nyc","seeks":["rider"]}`},
		"numbers that were never set": {
			fields: `string point = 1; int64 id = 2; int64 user = 3; int32 pool = 4; int64 time = 5; int32 max_wait = 6; int32 attempt = 7;
				float wait_priority = 8; int64 avoid = 9; int32 data = 10; repeated string seeks = 11; int32 party_seats = 12;`,
			message: `point:"p"`, want: `{"point":"p"}`,
		},
		"optional zeros":   {fields: `string point = 1; optional int64 id = 2; optional int64 user = 3;`, message: `point:"p" id:0`, want: `{"point":"p","id":0}`},
		"the next time":    {fields: `string point = 1; int64 requested_at = 2; int64 ts = 3; int64 created_at = 4;`, message: `point:"p" created_at:9`, want: `{"point":"p","time":9}`},
		"a rating of 0":    {fields: game, message: `id:"a"`, want: `{"id":"a","vector":[0]}`},
		"zone 0":           {fields: `int32 zone_id = 1; int64 user = 2; string id = 3;`, message: `id:"a"`, want: `{"id":"a","point":"0"}`},
		"another location": {fields: `double lat = 1; double lon = 2; float x = 3; float y = 4;`, message: `y:2`, want: `{"vector":[0,2]}`},
		"geo+vector":       {fields: game + `double lat = 3; double lon = 4;`, kind: schemas.GeoVector, message: `lat:1`, want: `{"lat":1,"lon":0,"vector":[0]}`},
		"attributes count, and limits do not": {
			fields: dating, settings: listed, message: `point:"p" age:30 age_min:25`,
			want: `{"point":"p","attributes":{"age":30,"smokes":false},"requires":{"age":{"min":25}}}`,
		},
		"an optional test": {
			fields: dating, settings: listed, message: `point:"p" wants_smokes:false`,
			want: `{"point":"p","attributes":{"age":0,"smokes":false},"requires":{"smokes":false}}`,
		},
		"a requeue with no waiting_since": {
			fields: game + `int32 attempt = 3; int64 waiting_since = 4;`, message: `type:"requeue" id:"a" attempt:2`, want: `{"type":"requeue","id":"a","attempt":2,"vector":[0]}`,
		},
	})
}

func TestAnUpdateResetsNothing(t *testing.T) {
	const bare = `{"type":"update","id":"a"`
	runProtoCases(t, map[string]protoCase{
		"a sign of life":     {fields: flatRide, message: anUpdate, want: bare + `,"pool":"nyc"}`},
		"a move":             {fields: flatRide, message: anUpdate + `lat:1`, want: bare + `,"pool":"nyc","lat":1,"lon":0}`},
		"a rating":           {fields: game, message: anUpdate, want: bare + `}`},
		"half of geo+vector": {fields: game + `double lat = 3; double lon = 4;`, kind: schemas.GeoVector, message: anUpdate + `lat:1`, want: bare + `,"lat":1,"lon":0}`},
		"listed attributes":  {fields: dating, settings: listed, message: anUpdate + `age:31`, want: bare + `,"age":31}`},
		"lists and maps":     {fields: typeAndID + `repeated string avoid = 1; map<string, int32> attributes = 2; string data = 3;`, message: anUpdate, want: bare + `}`},
		"a list to empty":    {fields: typeAndID + `google.protobuf.ListValue avoid = 1;`, message: anUpdate + `avoid {}`, want: bare + `,"avoid":[]}`},
		"the first type":     {fields: `enum T { UPDATE = 0; } T type = 1; string id = 2; int32 rating = 3;`, message: `id:"a"`, want: bare + `}`},
		"a cancel":           {fields: game, message: `type:"cancel" user:7`, want: `{"type":"cancel","user":7}`},
	})
}

func TestAStatedTripWithNoDestination(t *testing.T) {
	const driver = `{"side":"driver","lat":0,"lon":5}`
	objects, paths := Settings{Location: []string{"a", "b"}}, Settings{Location: []string{"a.latitude", "a.longitude", "b.latitude", "b.longitude"}}
	runProtoCases(t, map[string]protoCase{
		"objects":         {fields: twoEnds, settings: objects, message: `side:"driver" a {longitude:5}`, want: driver},
		"an empty object": {fields: twoEnds, settings: objects, message: `side:"driver" a {longitude:5} b {}`, want: driver},
		"paths":           {fields: twoEnds, settings: paths, message: `side:"driver" a {longitude:5}`, want: driver},
		"an update":       {fields: twoEnds, settings: paths, message: anUpdate + `a {}`, want: `{"type":"update","id":"a"}`},
	})
}

func TestTypesOfProtobufMessages(t *testing.T) {
	const (
		either = `message R { string id = 1; string point = 2; } message C { string id = 1; }
			string pool = 1; oneof what { R request = 2; C cancel = 3; C driver_offline = 4; }`
		enum = `enum Kind { EVENT_TYPE_UNSPECIFIED = 0; EVENT_TYPE_CANCEL = 1; EVENT_TYPE_GONE = 2; } Kind event_type = 1; string id = 2;`

		cancel = `{"type":"cancel","id":"a"}`
	)
	cancelBy := func(word string) Settings { return Settings{Types: TypeWords{Cancel: []string{word}}} }
	runProtoCases(t, map[string]protoCase{
		"a oneof's request":       {fields: either, message: `pool:"x" request {id:"a" point:"p"}`, want: `{"pool":"x","id":"a","point":"p"}`},
		"a oneof's cancel":        {fields: either, message: `cancel {id:"a"}`, want: cancel},
		"a oneof's own word":      {fields: either, settings: cancelBy("driver_offline"), message: `driver_offline {id:"a"}`, want: cancel},
		"the name of the message": {fields: `string id = 1;`, settings: cancelBy("M"), message: `id:"a"`, want: cancel},
		"an enum":                 {fields: enum, settings: Settings{Type: "event_type"}, message: `event_type:EVENT_TYPE_CANCEL id:"a"`, want: cancel},
		"an enum's short name":    {fields: enum, settings: cancelBy("gone"), message: `event_type:EVENT_TYPE_GONE id:"a"`, want: cancel},
		"an enum's whole name":    {fields: enum, settings: cancelBy("EVENT_TYPE_GONE"), message: `event_type:EVENT_TYPE_GONE id:"a"`, want: cancel},
	})
}

func TestARequestThatLacksWhatItNeeds(t *testing.T) {
	for _, c := range []protoCase{
		{fields: flatRide + `int32 rating = 8;`, message: `id:"a"`, want: "no location"},
		{fields: game + `int32 attempt = 3;`, message: `type:"requeue" id:"a"`, want: "the requeue has no attempt"},
	} {
		d, message := c.encode(t)
		wantReject(t, decode(t, d, message), c.want)
	}
}
