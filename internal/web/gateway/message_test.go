package gateway

import (
	"strings"
	"testing"

	"example.com/dyad/ingest"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

func TestAMessageKeepsTheIDAndTheDataOfItsBody(t *testing.T) {
	const post, patch = schemas.Request, schemas.Update
	for _, c := range []struct {
		idPath     string
		kind       schemas.EventType
		body, want string // want is in the ID and the message, with a space between, or in the problem
	}{
		{"", post, `{"request_id":"q","vector":[1]}`, `q {"pool":"p","request_id":"q",`},
		{"", post, `{"ID":7,"vector":[1]}`, `7 {"ID":7,"pool"`},
		{"", post, `{"request_id":"/","vector":[1]}`, `cannot be /`},
		{"", patch, `{"request_id":"q"}`, `a {"id":"a",`},
		{"Ride_ID", post, `{"ride_id":"q","vector":[1]}`, `q {"pool":"p","ride_id":"q",`},
		{"Ride_ID", patch, `{"ride_id":"q"}`, `would read the id as "q"`},
		{"ids.0", post, `{"ids":["q","r"],"vector":[1]}`, `q {"ids":["q","r"],`},
		{"player", post, `{"id":"event","player":"q","vector":[1]}`, `q {"id":"event","player":"q",`},
		{"data.id", post, `{"data":{"z":1,"id":12},"vector":[1]}`, `12 {"data":{"z":1,"id":12},`},
		{"data.id", post, `{"id":"q","data":"text","vector":[1]}`, `data must be an object`},
		{"data.id", patch, `{"vector":[1]}`, `send the whole data`},
		{"data.id", patch, `{"data":{"name":"Ann"}}`, `a {"data":{"id":"a","name":"Ann"},`},
		{"data.id", schemas.Cancel, ``, `a {"data":{"id":"a"},`},
	} {
		composer, err := newComposer(ingest.Settings{ID: c.idPath}, matcher.Config{})
		must(t, err)
		id, got := "a", ""
		if c.kind == post {
			id = ""
		}
		if m, p := composer.compose(t.Context(), c.kind, "p", id, []byte(c.body)); p != nil {
			got = p.Detail
		} else {
			got = m.id + " " + string(m.value)
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}
