package bucket

import (
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"example.com/dyad/internal/store/buckettest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// ask makes one request with a new client.
func ask(t *testing.T, url string) error {
	p, err := Open(url)
	if err == nil {
		_, err = p.Has(t.Context(), "file")
	}
	return err
}

func fails(t *testing.T, err, kind error, text string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Errorf("want %q with %q, got %v", kind, text, err)
	}
}

func TestPathsAreLocalOrInS3OrRefused(t *testing.T) {
	for path, want := range map[string]string{
		"runs/a": "", `C://runs`: "", "kafka:topic": "", "./gs://x": "", "s3://bucket": "", "S3://bucket/a b/ü/": "",
		"gs://b/x": "gs://", "s3a://b/x": "s3a://", "HTTPS://me:secret@host/x": "https://", "file:///x": "file://", "s3:/bucket": "lacks a slash",
		"s3://": "name of a bucket", "s3://me:secret@bucket/x": "no host or password", "s3://bucket/a/../b": "leave them out",
		"s3:b/x": "lacks a slash", " S3:me:secret@b/x": "lacks a slash", " s3://bucket/x": "a space before", "\tgs://b/x": "gs://", "./s3:b": "", " runs": "",
	} {
		if got := fmt.Sprint(CheckPath(path)); (got == "<nil>") != (want == "") || !strings.Contains(got, want) || strings.Contains(got, "secret") {
			t.Errorf("%s: got %s, want %q", path, got, want)
		}
	}
}

func TestEachFailureHasItsKindAndItsRemedy(t *testing.T) {
	store := buckettest.Start(t).Setenv(t)
	fails(t, ask(t, "s3://other/run"), ErrRefused, "there is no bucket other")
	for _, c := range []struct {
		status int
		code   string
		kind   error
		text   string
	}{
		{403, "AccessDenied", ErrRefused, "allow s3:GetObject"}, {403, "InvalidAccessKeyId", ErrRefused, "rejects the credentials from AWS_ACCESS_KEY_ID"},
		{400, "ExpiredToken", ErrRefused, "renew them"}, {301, "PermanentRedirect", ErrRefused, "set AWS_REGION"},
		{501, "NotImplemented", ErrRefused, "docs/storage.md"}, {503, "SlowDown", ErrUnavailable, "SlowDown"}, {400, "RequestTimeout", ErrUnavailable, "check the network"},
	} {
		store.Intercept(func(out http.ResponseWriter, _ *http.Request) bool {
			buckettest.Refuse(out, c.status, c.code)
			return true
		})
		fails(t, ask(t, store.URL("run")), c.kind, c.text)
	}
	for endpoint, text := range map[string]string{strings.Replace(store.Endpoint, "http", "https", 1): "with http://", store.Endpoint[len("http://"):]: "must be like"} {
		t.Setenv("AWS_ENDPOINT_URL_S3", endpoint)
		fails(t, ask(t, store.URL("run")), ErrRefused, text)
	}
}

func TestAPrivateAuthorityIsTrustedOnlyWithItsBundle(t *testing.T) {
	store := buckettest.Start(t).Setenv(t)
	server := httptest.NewTLSServer(http.NotFoundHandler())
	defer server.Close()
	t.Setenv("AWS_ENDPOINT_URL", server.URL)
	fails(t, ask(t, store.URL("run")), ErrRefused, "set AWS_CA_BUNDLE")
	t.Setenv("AWS_CA_BUNDLE", write(t, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))))
	must(t, ask(t, store.URL("run")))
}

func TestADownloadThatBreaksOffStartsAgain(t *testing.T) {
	store := buckettest.Start(t).Setenv(t)
	p, err := Open(store.URL("a b/ü+1"))
	must(t, err)
	must(t, p.Put(t.Context(), "", strings.NewReader("whole"), 5))
	var broken atomic.Bool
	store.Intercept(func(out http.ResponseWriter, _ *http.Request) bool {
		if broken.Swap(true) {
			return false
		}
		out.Header().Set("Last-Modified", "Mon, 02 Jan 2006 15:04:05 GMT")
		out.Header().Set("Content-Length", "5")
		fmt.Fprint(out, "wh")
		return true
	})
	var reads []string
	must(t, p.Read(t.Context(), "", func(content io.Reader) error {
		data, err := io.ReadAll(content)
		reads = append(reads, string(data))
		return err
	}))
	if fmt.Sprint(reads) != "[wh whole]" {
		t.Errorf("got %q", reads)
	}
}

func TestAListingHasEveryPageAndNothingOfANeighbour(t *testing.T) {
	p, err := Open(buckettest.Start(t).Setenv(t).URL("run"))
	must(t, err)
	neighbour, err := Open(p.url + "2")
	must(t, errors.Join(err, neighbour.Put(t.Context(), "0000", strings.NewReader("x"), 1)))
	for i := range 1010 {
		must(t, p.Put(t.Context(), fmt.Sprintf("%04d", i), strings.NewReader("x"), 1))
	}
	for after, want := range map[string]int{"": 1010, "1004": 5} {
		if objects, err := p.List(t.Context(), Listing{After: after}); err != nil || len(objects) != want || objects[want-1].Name != "1009" {
			t.Errorf("after %q: %d objects, %v", after, len(objects), err)
		}
	}
}
