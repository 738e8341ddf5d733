package bus

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/config"
)

// Describe names the connection's servers without their credentials.
func Describe(c config.Connection) string {
	switch {
	case c.Context != "":
		return fmt.Sprintf("context %q", c.Context)
	case c.NATS == "":
		return nats.DefaultURL
	}
	return RedactURL(string(c.NATS))
}

// RedactURL removes passwords and tokens from server URLs. It does not parse
// them, since a password may hold any character, and so of a list with
// credentials it keeps only what follows the last of them.
func RedactURL(urls string) string {
	at := strings.LastIndex(urls, "@")
	if at < 0 {
		return urls
	}
	return urlScheme.FindString(urls) + urls[at+1:]
}

var (
	errMalformedURL = errors.New("the URL is malformed (a password's special characters need percent-encoding)")
	// Such a URL parses, but with part of its secret as the host.
	unescapedSecret = regexp.MustCompile(`([^:/]/|[?#])[^,]*@`)
	urlScheme       = regexp.MustCompile(`^(nats|tls|wss?)://`)
	// A seed given in place of its file's name would come back in the error.
	nkeySeed = regexp.MustCompile(`S[OAU][A-Z2-7]{56}`)
)

// Redact removes from a connection error what the client library quotes of its secrets.
func Redact(err error) error {
	if parse := new(url.Error); errors.As(err, &parse) {
		return errMalformedURL
	}
	if nkeySeed.MatchString(err.Error()) {
		return errors.New(nkeySeed.ReplaceAllString(err.Error(), "[hidden]"))
	}
	return err
}
