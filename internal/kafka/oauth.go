package kafka

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/twmb/franz-go/pkg/kerr"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

// tokenCache holds the access token that all connections log in with.
type tokenCache struct {
	mu                 sync.Mutex
	token              string
	renewAt, expiresAt time.Time
	renewal            *renewal // nil unless one is under way
}

// renewal is one attempt to get a token, which all who need it wait for.
type renewal struct {
	done chan struct{}
	err  error // set before done is closed
}

const (
	tokenTimeout = 10 * time.Second
	// assumedLifetime is for a token whose issuer does not say when it expires.
	assumedLifetime = time.Minute
)

// get returns a token. Once half its life is over, get has it renewed in the background.
// It serves until it expires, so only then does a slow or failing issuer hold up a login.
func (t *tokenCache) get(ctx context.Context, cluster Cluster, secret string) (string, error) {
	t.mu.Lock()
	now := time.Now()
	if t.renewal == nil && !now.Before(t.renewAt) {
		t.renewal = &renewal{done: make(chan struct{})}
		go t.renew(context.WithoutCancel(ctx), cluster, secret)
	}
	token, valid, renewal := t.token, now.Before(t.expiresAt), t.renewal
	t.mu.Unlock()
	if valid {
		return token, nil
	}
	select {
	case <-ctx.Done():
		return "", fmt.Errorf("wait for an OAuth token: %w", ctx.Err())
	case <-renewal.done:
	}
	if renewal.err != nil {
		return "", renewal.err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.token, nil
}

// renew makes the attempt that t.renewal stands for. It leaves renewAt no later than expiresAt.
func (t *tokenCache) renew(ctx context.Context, cluster Cluster, secret string) {
	asked := time.Now()
	token, err := fetchToken(ctx, cluster, secret)
	t.mu.Lock()
	defer t.mu.Unlock()
	if err == nil {
		t.token, t.expiresAt = token.AccessToken, token.Expiry
		if token.Expiry.IsZero() {
			t.expiresAt = asked.Add(assumedLifetime)
		}
	}
	t.renewAt = t.expiresAt.Add(-max(0, time.Until(t.expiresAt)) / 2)
	t.renewal.err = err
	close(t.renewal.done)
	t.renewal = nil
}

// refused has a login soon after this one renew the token.
func (t *tokenCache) refused() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if soon := time.Now().Add(time.Second); soon.Before(t.renewAt) { // not at once, to spare the issuer
		t.renewAt = soon
	}
}

// fetchToken uses OAuth's grant of client credentials.
func fetchToken(ctx context.Context, cluster Cluster, secret string) (*oauth2.Token, error) {
	issuer, err := url.Parse(cluster.OAuthTokenURL)
	if err != nil || issuer.Scheme != "http" && issuer.Scheme != "https" || issuer.Host == "" {
		return nil, errors.New("kafka.oauth_token_url is not a URL that starts with https:// or http://")
	}
	config := clientcredentials.Config{
		TokenURL: cluster.OAuthTokenURL, ClientID: cluster.Username, ClientSecret: secret, Scopes: strings.Fields(cluster.OAuthScope),
	}
	// The library tries the credentials in a header, and then in the form. The timeout is for both.
	ctx, cancel := context.WithTimeout(ctx, tokenTimeout)
	defer cancel()
	token, err := config.Token(ctx)
	if refusal, is := errors.AsType[*oauth2.RetrieveError](err); is { // its own text may quote the request
		return nil, fmt.Errorf("%s answered %s; check kafka.oauth_token_url, kafka.oauth_scope, kafka.username (the client's ID) and the password (its secret)",
			issuer.Host, strings.TrimSpace(refusal.Response.Status+" "+refusal.ErrorCode))
	} else if err != nil {
		return nil, fmt.Errorf("get a token from %s: %w; check kafka.oauth_token_url", issuer.Host, hideEOF(err))
	}
	return token, nil
}

// bearer is the SASL mechanism OAUTHBEARER of RFC 7628, with the extensions that Kafka adds.
type bearer struct {
	token      string
	extensions []string // each is name=value
	cache      *tokenCache
}

var (
	extensionForm = regexp.MustCompile(`^[A-Za-z]+=[ -~]+$`)
	tokenForm     = regexp.MustCompile(`^[!-~]+$`)
)

func (c *credentials) bearer(ctx context.Context, secret string) (_ sasl.Mechanism, err error) {
	b := bearer{token: secret, extensions: c.OAuthExtensions, cache: &c.tokens}
	for _, extension := range b.extensions {
		if !extensionForm.MatchString(extension) || strings.HasPrefix(extension, "auth=") {
			return nil, fmt.Errorf("kafka.oauth_extensions: %q is not name=value, with a name of letters other than auth", extension)
		}
	}
	if c.OAuthTokenURL != "" {
		if b.token, err = c.tokens.get(ctx, c.Cluster, secret); err != nil {
			return nil, err
		}
	}
	if !tokenForm.MatchString(b.token) {
		return nil, errors.New("the OAuth token has a space or another character that no token may have")
	}
	return b, nil
}

func (bearer) Name() string { return "OAUTHBEARER" }

func (b bearer) Start(context.Context) (sasl.StateMachine, []byte, error) {
	fields := append([]string{"n,,", "auth=Bearer " + b.token}, b.extensions...)
	return b, []byte(strings.Join(fields, "\x01") + "\x01\x01"), nil
}

// Next takes the broker's answer, which is empty if it accepts the token.
func (b bearer) Next(_ context.Context, answer []byte) (done bool, _ []byte, err error) {
	if len(answer) > 0 {
		b.cache.refused()
		return false, nil, fmt.Errorf("%w (the broker says of the token: %s)", kerr.SaslAuthenticationFailed, answer)
	}
	return true, nil, nil
}
