package message

import (
	"fmt"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/trackerd/trackerd/internal/format/multipart"
	"github.com/trackerd/trackerd/wire"
)

// Reply sends msg, whose subject a request gave, unless that is empty. It keeps
// a sender from borrowing our permissions, which the server would allow: it does not check reply subjects.
func Reply(to multipart.Sender, own wire.Subjects, msg *nats.Msg) error {
	subject := msg.Subject
	if subject == "" {
		return nil
	}
	_, _, input := own.ParseInput(subject)
	_, _, output := own.ParseOutput(subject)
	_, _, control := own.ParseControl(subject)
	if input || output || control || strings.HasPrefix(subject, "$") || strings.HasPrefix(subject, "_TRACKERD.") {
		return fmt.Errorf("not answering into %.200q, which is one of the service's own subjects", subject)
	}
	return multipart.Publish(to, msg)
}
