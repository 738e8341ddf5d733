// Package storenames holds the names in JetStream that both a durable daemon and its clients must know.
package storenames

import (
	"cmp"

	"github.com/trackerd/trackerd/wire"
)

// Token returns the prefix as one subject token that is also fit for the name of a JetStream stream.
func Token(s wire.Subjects) string {
	token := []byte(cmp.Or(s.Prefix, wire.DefaultPrefix))
	for i, c := range token {
		if c != '-' && (c < '0' || c > '9') && (c < 'A' || c > 'Z') && (c < 'a' || c > 'z') {
			token[i] = '_'
		}
	}
	return string(token)
}

// Output returns the subject under which a durable daemon keeps an output in JetStream.
func Output(s wire.Subjects, topic wire.Topic, stream string) string {
	return "_TRACKERD.store." + Token(s) + ".out." + string(topic) + "." + stream
}

// Stream returns the name of the JetStream stream that holds those subjects.
func Stream(s wire.Subjects) string { return "TRACKERD_" + Token(s) + "_STORE" }
