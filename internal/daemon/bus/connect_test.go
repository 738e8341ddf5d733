package bus

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"
	"go.uber.org/goleak"

	"github.com/trackerd/trackerd/internal/config"
	"github.com/trackerd/trackerd/internal/daemon/bus/bustest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func dial(c config.Connection, url string) error {
	c.Prefix = "subspace"
	if c.Context == "" {
		c.NATS = config.Secret(url)
	}
	nc, err := Connect(c, nats.Timeout(bustest.Timeout))
	if err != nil {
		return err
	}
	defer nc.Close()
	return nc.FlushTimeout(bustest.Timeout)
}

// operatorMode returns a server's settings and the credentials file of a user that it trusts.
func operatorMode(t *testing.T) (settings, creds string) {
	operator, account, user := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), must(nkeys.CreateUser())
	accountKey := must(account.PublicKey())
	operatorJWT := must(jwt.NewOperatorClaims(must(operator.PublicKey())).Encode(operator))
	accountJWT := must(jwt.NewAccountClaims(accountKey).Encode(operator))
	userJWT := must(jwt.NewUserClaims(must(user.PublicKey())).Encode(account))
	settings = fmt.Sprintf("operator: %s\nresolver: MEMORY\nresolver_preload: { %s: %s }", operatorJWT, accountKey, accountJWT)
	return settings, bustest.WriteFile(t, "user.creds", string(must(jwt.FormatUserConfig(userJWT, must(user.Seed())))))
}

func TestEveryKindOfCredential(t *testing.T) {
	operator, creds := operatorMode(t)
	_, strangerCreds := operatorMode(t)
	user, stranger := must(nkeys.CreateUser()), must(nkeys.CreateUser())
	seedFile := func(pair nkeys.KeyPair) string { return bustest.WriteFile(t, "user.nk", string(must(pair.Seed()))) }
	ours, theirs := bustest.NewCertificates(t), bustest.NewCertificates(t)
	tls := func(more string) string {
		return fmt.Sprintf("tls { cert_file: %q, key_file: %q, ca_file: %q, timeout: 60, %s }", ours.Cert, ours.Key, ours.CA, more)
	}
	type connection = config.Connection
	for name, c := range map[string]struct {
		server    string
		good, bad connection
	}{
		"token": {`authorization { token: "right-secret", timeout: 60 }`, connection{Token: "right-secret"}, connection{Token: "wrong-secret"}},
		"password": {
			`authorization { user: ann, password: "right-secret", timeout: 60 }`,
			connection{User: "ann", Password: "right-secret"}, connection{User: "ann", Password: "wrong-secret"},
		},
		"nkey": {
			fmt.Sprintf("authorization { users: [{nkey: %s}], timeout: 60 }", must(user.PublicKey())),
			connection{NKey: seedFile(user)}, connection{NKey: seedFile(stranger)},
		},
		"credentials file": {operator, connection{Creds: creds}, connection{Creds: strangerCreds}},
		"TLS":              {tls(""), connection{TLSCA: ours.CA}, connection{TLSCA: theirs.CA}},
		"TLS first":        {tls("handshake_first: true"), connection{TLSCA: ours.CA, TLSFirst: true}, connection{TLSCA: theirs.CA, TLSFirst: true}},
		"mutual TLS": {
			tls("verify: true"),
			connection{TLSCA: ours.CA, TLSCert: ours.Cert, TLSKey: ours.Key}, connection{TLSCA: ours.CA, TLSCert: theirs.Cert, TLSKey: theirs.Key},
		},
	} {
		t.Run(name, func(t *testing.T) {
			url := bustest.NewServer(t, c.server).URL()
			if err := dial(c.good, url); err != nil {
				t.Errorf("the right credentials were refused: %v", err)
			}
			if err := dial(c.bad, url); err == nil || strings.Contains(err.Error(), "wrong-secret") {
				t.Errorf("the wrong credentials gave %v", err)
			}
		})
	}
}

func TestTLSIsNotDowngraded(t *testing.T) {
	if dial(config.Connection{TLSCA: bustest.NewCertificates(t).CA}, bustest.NewServer(t, "").URL()) == nil {
		t.Error("--tls-ca accepted a server without TLS")
	}
}

func TestContextByNameAndByPath(t *testing.T) {
	url := bustest.NewServer(t, `authorization { user: ann, password: "right-secret", timeout: 60 }`).URL()
	home := t.TempDir()
	t.Setenv("XDG_CONFIG_HOME", home)
	path := filepath.Join(home, "nats", "context", "lab.json")
	bustest.Check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	bustest.Check(t, os.WriteFile(path, fmt.Appendf(nil, `{"url": %q, "user": "ann", "password": "right-secret"}`, url), 0o600))
	for _, context := range []string{"lab", path} {
		if err := dial(config.Connection{Context: context}, ""); err != nil {
			t.Errorf("context %s: %v", context, err)
		}
	}
	if err := dial(config.Connection{Context: "absent"}, ""); err == nil || !strings.Contains(err.Error(), `unknown context "absent"`) {
		t.Errorf("an unknown context gave %v", err)
	}
}

func TestErrorsHoldNoSecret(t *testing.T) {
	address := strings.TrimPrefix(bustest.NewServer(t, `authorization { token: other, timeout: 60 }`).URL(), "nats://")
	for _, url := range []string{
		"nats://ann:hunter2@" + address,
		"hunter2@" + address,
		"hunter2/x@" + address,
		"nats://ann:hunter2%zz@" + address,
		"nats://ann:hunter2/x@" + address,
		"nats://ann:hunter2@" + address + ",nats://bob:hunter2@" + address,
	} {
		if err := dial(config.Connection{}, url); err == nil || strings.Contains(err.Error(), "hunter2") || !strings.Contains(err.Error(), address) {
			t.Errorf("%s gave %v", url, err)
		}
	}
	seed := string(must(must(nkeys.CreateUser()).Seed()))
	for _, misplaced := range []config.Connection{{NKey: seed}, {Creds: seed}} {
		if err := dial(misplaced, address); err == nil || strings.Contains(err.Error(), seed) {
			t.Errorf("a seed in place of a file name gave %v", err)
		}
	}
}
