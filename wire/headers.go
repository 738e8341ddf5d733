package wire

import (
	"encoding/json"
	"strconv"

	"github.com/nats-io/nats.go"
)

// Headers of an input message. All are optional.
const (
	HeaderDatatype    = "Subspace-Datatype"
	HeaderChannels    = "Subspace-Channels"
	HeaderUpdate      = "Subspace-Update"
	HeaderProducer    = "Subspace-Producer"
	HeaderProducerSeq = "Subspace-Producer-Seq"
	// HeaderColumns names the channels, as a JSON list of strings.
	HeaderColumns = "Subspace-Columns"
	// HeaderReply set to ReplyAck asks for an Ack in place of the whole result.
	HeaderReply = "Subspace-Reply"
)

// ReplyAck is the value of HeaderReply that asks for an Ack.
const ReplyAck = "ack"

// Headers of a basis message.
const (
	HeaderSeq         = "Subspace-Seq"
	HeaderSamples     = "Subspace-Samples"
	HeaderEigenvalues = "Subspace-Eigenvalues"
	HeaderErrorBound  = "Subspace-Error-Bound"
)

// Headers of one part of a payload, in either direction.
const (
	// HeaderPart is "i/k": this is the i-th of k parts, counted from 1.
	HeaderPart = "Subspace-Part"
	// HeaderPartID is shared by the parts of one payload and by no others on the subject.
	HeaderPartID = "Subspace-Part-Id"
)

// BasisHeader returns the headers that travel with r's basis. The eigenvalues are a JSON list.
func BasisHeader(r *Result) nats.Header {
	var eigenvalues, bound [256]byte
	values := []string{
		strconv.FormatUint(r.Seq, 10),
		strconv.FormatInt(r.Samples, 10),
		string(appendNumbers(eigenvalues[:0], r.Eigenvalues)),
		string(appendNumber(bound[:0], BoundOf(r))),
	}
	return nats.Header{
		HeaderSeq:         values[0:1:1],
		HeaderSamples:     values[1:2:2],
		HeaderEigenvalues: values[2:3:3],
		HeaderErrorBound:  values[3:4:4],
	}
}

// FormatColumns returns the value of HeaderColumns.
func FormatColumns(names []string) string { return string(appendList(nil, names, appendText)) }

// ParseColumns reads a value of HeaderColumns; an empty one names nothing. Its error is an *Error.
func ParseColumns(value string) ([]string, error) {
	var names []string
	if value != "" && json.Unmarshal([]byte(value), &names) != nil {
		return nil, Errorf(CodeBadHeader, "%s is %.40q; want a JSON list of strings", HeaderColumns, value)
	}
	return names, nil
}
