package durable

import (
	"hash/crc32"
	"strconv"
	"strings"

	"github.com/trackerd/trackerd/internal/format/storenames"
	"github.com/trackerd/trackerd/wire"
)

// names derives the JetStream streams and private subjects of one prefix.
type names struct {
	prefix string
	// token is the prefix as one subject token that is also fit for a stream's name.
	token string
}

func namesOf(prefix string) names {
	return names{prefix, storenames.Token(wire.Subjects{Prefix: prefix})}
}

func (n names) inputStream() string { return "TRACKERD_" + n.token + "_INPUT" }
func (n names) storeStream() string { return storenames.Stream(wire.Subjects{Prefix: n.prefix}) }

func (n names) stored(tokens ...string) string {
	return "_TRACKERD.store." + n.token + "." + strings.Join(tokens, ".")
}

func (n names) ledger(partition int) string { return n.stored("ledger", strconv.Itoa(partition)) }

func (n names) checkpoint(partition int, stream string) string {
	return n.stored("checkpoint", strconv.Itoa(partition), stream)
}

// output returns the stored subject from which JetStream republishes to a public one.
func (n names) output(public string) string { return n.stored("out") + public[len(n.prefix):] }

func (n names) peer(tokens ...string) string {
	return "_TRACKERD.peer." + n.token + "." + strings.Join(tokens, ".")
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

// partitionOf is part of the stored format. It scales the checksum, whose
// low bits alone would spread names that differ only in a digit unevenly.
func partitionOf(stream string, partitions int) int {
	mixed := checksum([]byte(stream)) * 0x9e3779b1
	return int(uint64(mixed) * uint64(partitions) >> 32)
}
