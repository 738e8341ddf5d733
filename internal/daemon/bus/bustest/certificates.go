package bustest

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"testing"
	"time"
)

// Certificates names the PEM files of a new authority and of a certificate it
// signed, good for a client or for a server on 127.0.0.1.
type Certificates struct{ CA, Cert, Key string }

// NewCertificates makes an authority and a certificate.
func NewCertificates(t testing.TB) Certificates {
	t.Helper()
	validity := x509.Certificate{NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour)}
	authority, leaf := validity, validity
	authority.Subject = pkix.Name{CommonName: "test authority"}
	authority.IsCA, authority.BasicConstraintsValid, authority.KeyUsage = true, true, x509.KeyUsageCertSign
	leaf.Subject = pkix.Name{CommonName: "test"}
	leaf.IPAddresses = []net.IP{net.IPv4(127, 0, 0, 1)}
	leaf.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth}

	authorityPublic, authorityKey, err := ed25519.GenerateKey(nil)
	Check(t, err)
	leafPublic, leafKey, err := ed25519.GenerateKey(nil)
	Check(t, err)
	authorityDER, err := x509.CreateCertificate(rand.Reader, &authority, &authority, authorityPublic, authorityKey)
	Check(t, err)
	leafDER, err := x509.CreateCertificate(rand.Reader, &leaf, &authority, leafPublic, authorityKey)
	Check(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(leafKey)
	Check(t, err)
	write := func(name, kind string, der []byte) string {
		return WriteFile(t, name, string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	return Certificates{
		CA:   write("ca.pem", "CERTIFICATE", authorityDER),
		Cert: write("cert.pem", "CERTIFICATE", leafDER),
		Key:  write("key.pem", "PRIVATE KEY", keyDER),
	}
}
