package kafka

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/oauth2"
)

// slowIssuer gives numbered tokens that last an hour. It needs no network, so it runs on a test's own clock.
type slowIssuer struct {
	delay  time.Duration
	down   atomic.Bool // it never answers
	issued atomic.Int64
}

func (s *slowIssuer) RoundTrip(request *http.Request) (*http.Response, error) {
	answer := time.After(s.delay)
	if s.down.Load() {
		answer = nil
	}
	select {
	case <-request.Context().Done():
		return nil, request.Context().Err()
	case <-answer:
	}
	out := httptest.NewRecorder()
	out.Header().Set("Content-Type", "application/json")
	fmt.Fprintf(out, `{"access_token":"token%d","expires_in":3600}`, s.issued.Add(1))
	return out.Result(), nil
}

func TestASlowIssuerHoldsUpLoginsOnlyWithoutAValidToken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		issuer := &slowIssuer{delay: 8 * time.Second}
		ctx := context.WithValue(t.Context(), oauth2.HTTPClient, &http.Client{Transport: issuer})
		cluster := Cluster{OAuthTokenURL: "http://127.0.0.1:0/token", Username: "dyad"}
		var tokens tokenCache
		expect := func(when, want string, wait time.Duration) {
			t.Helper()
			began := time.Now()
			token, err := tokens.get(ctx, cluster, "secret")
			if token != want || errors.Is(err, context.DeadlineExceeded) != (want == "") || time.Since(began) != wait {
				t.Fatalf("%s: got %q and %v after %s, want %q after %s", when, token, err, time.Since(began), want, wait)
			}
		}
		expect("at the start", "token1", issuer.delay)
		time.Sleep(31 * time.Minute)
		expect("after half its life", "token1", 0)
		expect("during the renewal", "token1", 0)
		time.Sleep(time.Minute)
		expect("after the one renewal", "token2", 0)

		issuer.down.Store(true)
		time.Sleep(31 * time.Minute)
		expect("with the issuer down", "token2", 0)
		time.Sleep(time.Minute)
		expect("after a failed renewal", "token2", 0)
		time.Sleep(time.Hour)
		expect("once it has expired", "", tokenTimeout)
		issuer.down.Store(false)
		expect("with the issuer back", "token3", issuer.delay)
	})
}
