package kafka_test

import (
	"crypto/tls"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"

	"example.com/dyad/internal/kafka"
	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/testenv"
)

const password = "correct horse"

func connect(t *testing.T, s kafka.Cluster) error {
	client, err := kafka.Connect(t.Context(), s)
	if err != nil {
		return err
	}
	defer client.Close()
	_, _, err = client.Ensure(t.Context(), kafka.TopicSpec{Name: "topic", Partitions: 1})
	return err
}

func TestMutualTLSWithEachSASLMechanism(t *testing.T) {
	t.Parallel()
	id := kafkatest.NewIdentity(t)
	id.Config.ClientAuth = tls.RequireAndVerifyClientCert
	listener, err := tls.Listen("tcp", "127.0.0.1:0", id.Config)
	kafkatest.Must(t, err)
	kafkatest.Embedded(t, kfake.ListenFn(func(string, string) (net.Listener, error) { return listener, nil }), kfake.EnableSASL(),
		kfake.Superuser("PLAIN", "dyad", password), kfake.Superuser("SCRAM-SHA-256", "dyad", password), kfake.Superuser("SCRAM-SHA-512", "dyad", password))
	file := filepath.Join(t.TempDir(), "password")
	kafkatest.Must(t, os.WriteFile(file, []byte(password+"\r\n"), 0o600))

	good := kafka.Cluster{
		Brokers: []string{listener.Addr().String()}, TLSCA: id.CertFile, TLSCert: id.CertFile, TLSKey: id.KeyFile,
		Username: "dyad", PasswordFile: file,
	}
	for _, good.SASL = range []string{"plain", "scram-sha-256", "scram-sha-512"} {
		if err := connect(t, good); err != nil {
			t.Errorf("%s: %v", good.SASL, err)
		}
	}

	for hint, misconfigure := range map[string]func(*kafka.Cluster){
		"kafka.username and the password": func(s *kafka.Cluster) { s.PasswordFile, s.Password = "", "wrong "+password },
		"character that SCRAM forbids":    func(s *kafka.Cluster) { s.PasswordFile, s.Password = "", password+"\x07" },
		"set kafka.tls_ca":                func(s *kafka.Cluster) { s.TLSCA = "" },
		"check kafka.tls_cert":            func(s *kafka.Cluster) { s.TLSCert, s.TLSKey = "", "" },
		"kafka.tls is false":              func(s *kafka.Cluster) { s.TLSCA, s.TLSCert, s.TLSKey = "", "", "" },
		"DYAD_KAFKA_PASSWORD":             func(s *kafka.Cluster) { s.PasswordFile = "" },
		"kafka.sasl is none":              func(s *kafka.Cluster) { s.SASL, s.Username = "", "" },
	} {
		bad := good
		misconfigure(&bad)
		if err := connect(t, bad); err == nil || !strings.Contains(err.Error(), hint) || strings.Contains(err.Error(), password) {
			t.Errorf("want an error with %q and no password, got %v", hint, err)
		}
	}
}

func TestAnUnreachableBrokerIsNamed(t *testing.T) {
	gone := testenv.DeadAddress(t)
	if err := connect(t, kafka.Cluster{Brokers: []string{gone}}); err == nil || !strings.Contains(err.Error(), "cannot reach Kafka at "+gone) {
		t.Errorf("got %v", err)
	}
}
