// Package faulttest holds tests that kill, pause and restart real daemons and
// NATS servers on loopback while input flows, and then check that every sample counted once.
//
// By default each kind of fault happens once. For the long form:
//
//	go test ./internal/test/faulttest -run Cluster -faults 100 -timeout 1h -v
package faulttest
