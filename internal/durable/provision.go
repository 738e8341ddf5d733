package durable

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/synadia-io/orbit.go/jetstreamext"
	"go.uber.org/zap"

	"github.com/trackerd/trackerd/internal/config"
)

// Keys of the streams' metadata.
const (
	metaFormat     = "trackerd.format"
	metaPrefix     = "trackerd.prefix"
	metaPartitions = "trackerd.partitions"
	metaID         = "trackerd.id"
)

const (
	defaultPartitions = 16
	// duplicateWindow is how long a producer's Nats-Msg-Id makes a retry count once.
	duplicateWindow = 2 * time.Minute
	// provisionPatience covers a cluster that starts along with the daemon.
	provisionPatience = time.Minute
)

// A provisioner opens the store of a prefix, and makes it the first time.
type provisioner struct {
	names
	config.Durability
	js  jetstream.JetStream
	log *zap.Logger
	// subjects are the input subjects, none of which overlap.
	subjects []string
}

// open waits for JetStream to answer, and returns at once any refusal that waiting cannot mend.
func (p provisioner) open(ctx context.Context) (*store, error) {
	deadline := time.Now().Add(provisionPatience)
	for attempt := 0; ; attempt++ {
		s, err := p.try(ctx)
		if err == nil || !transient(err) || time.Now().After(deadline) {
			return s, explainSetup(err)
		}
		if attempt == 0 {
			p.log.Info("waiting for JetStream", zap.Error(err))
		}
		if !pause(ctx, retryPause) {
			return nil, ctx.Err()
		}
	}
}

func transient(err error) bool {
	return errors.Is(err, context.DeadlineExceeded) || errors.Is(err, nats.ErrTimeout) || errors.Is(err, nats.ErrNoResponders) ||
		errors.Is(err, nats.ErrReconnectBufExceeded) || errors.Is(err, errSetupRace) ||
		hasCode(err, codeClusterNotReady, codeNoPeers, codeStreamOffline, jetstream.JSErrCodeStreamNameInUse)
}

var (
	errSetupRace   = errors.New("another daemon is setting the store up")
	errNoJetStream = errors.New("--durable needs JetStream, which is not enabled on this NATS server or for this account")
)

func explainSetup(err error) error {
	switch {
	case errors.Is(err, jetstream.ErrJetStreamNotEnabled), errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
		return errNoJetStream
	case hasCode(err, codeSubjectsOverlap):
		return fmt.Errorf("a JetStream stream already captures some input subject: name it with --input-stream, or choose another --prefix (%w)", err)
	case hasCode(err, codeAccountResources, codeResources, codeStorageResources):
		return fmt.Errorf("JetStream cannot reserve --max-input and --max-store: lower them, or raise the server's max_file_store (%w)", err)
	case hasCode(err, codeNoPeers):
		return fmt.Errorf("too few NATS servers have room for --replicas copies of --max-input and --max-store (%w)", err)
	case transient(err):
		return fmt.Errorf("JetStream did not answer within %v; is it enabled, with a quorum, and may this user publish to $JS.API.>? (%w)", provisionPatience, err)
	}
	return err
}

func (p provisioner) try(ctx context.Context) (*store, error) {
	probe, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	if _, err := p.js.AccountInfo(probe); err != nil {
		return nil, err
	}
	ctx, cancel = context.WithTimeout(ctx, 3*requestTimeout)
	defer cancel()
	// The store is made before the input stream, so input without a store, looked for in this order, means a loss.
	input, err := p.find(ctx, cmp.Or(p.InputStream, p.inputStream()))
	if err != nil {
		return nil, err
	}
	if err := p.checkInput(input); err != nil {
		return nil, err
	}
	state, err := p.ensureState(ctx, input != nil && p.InputStream == "")
	if err != nil {
		return nil, err
	}
	stateInfo := state.CachedInfo()
	if p.InputStream == "" {
		if input, err = p.ensureInput(ctx, input, stateInfo.Config.Replicas); err != nil {
			return nil, err
		}
	}
	partitions, _ := strconv.Atoi(stateInfo.Config.Metadata[metaPartitions])
	s := &store{p.names, p.js.Conn(), journalOf(p.js, state), journalOf(p.js, input), p.InputStream == "", partitions}
	if stateInfo.State.LastSeq == 0 {
		return s, p.startLedgers(ctx, s, input.CachedInfo())
	}
	return s, nil
}

func (p provisioner) find(ctx context.Context, name string) (jetstream.Stream, error) {
	stream, err := p.js.Stream(ctx, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, nil
	}
	return stream, err
}

// checkInput refuses a stream of the user's that could not be replayed.
func (p provisioner) checkInput(input jetstream.Stream) error {
	switch {
	case p.InputStream == "":
		return nil
	case input == nil:
		return fmt.Errorf("--input-stream: there is no JetStream stream %q", p.InputStream)
	}
	c := input.CachedInfo().Config
	if c.Retention != jetstream.LimitsPolicy {
		return fmt.Errorf("--input-stream: %s has %v retention, which removes messages that recovery must read again; it needs limits retention", c.Name, c.Retention)
	}
	if c.MaxMsgsPerSubject > 0 || c.MaxAge > 0 && c.MaxAge < 3*p.CheckpointInterval {
		p.log.Warn("the input stream's limits may remove messages before a checkpoint covers them", zap.String("input", c.Name))
	}
	p.log.Info("only input that this stream captures is tracked", zap.String("input", c.Name), zap.Strings("captured", c.Subjects), zap.Strings("wanted", p.subjects))
	return nil
}

func (p provisioner) ensureState(ctx context.Context, hadInput bool) (jetstream.Stream, error) {
	state, err := p.find(ctx, p.storeStream())
	switch {
	case err != nil:
		return nil, err
	case state == nil && hadInput && !p.AcceptLoss:
		return nil, fmt.Errorf("the JetStream stream %s, which holds the checkpoints, is gone though %s remains: restore it, or pass --accept-loss to start every stream afresh", p.storeStream(), p.inputStream())
	case state == nil:
		p.log.Warn("there is no store yet, so every stream starts afresh", zap.String("store", p.storeStream()))
		return p.createState(ctx)
	}
	c := state.CachedInfo().Config
	if err := p.checkState(c); err != nil {
		return nil, err
	}
	return p.adjust(ctx, state, int64(p.MaxStore), cmp.Or(p.Replicas, c.Replicas), c.Subjects)
}

func (p provisioner) createState(ctx context.Context) (jetstream.Stream, error) {
	state, err := p.js.CreateStream(ctx, jetstream.StreamConfig{
		Name:        p.storeStream(),
		Description: "trackerd: ledgers, checkpoints and results",
		Subjects:    []string{p.stored(">")},
		// Subscribers hear only what has passed the fence.
		RePublish: &jetstream.RePublish{Source: p.stored("out", ">"), Destination: p.prefix + ".>"},
		Storage:   jetstream.FileStorage, Replicas: max(p.Replicas, 1),
		MaxBytes: int64(p.MaxStore), Discard: jetstream.DiscardNew,
		AllowRollup: true, AllowAtomicPublish: true,
		Metadata: map[string]string{
			metaFormat: strconv.Itoa(formatVersion), metaPrefix: p.prefix,
			metaPartitions: strconv.Itoa(cmp.Or(p.Partitions, defaultPartitions)),
		},
	})
	if err != nil {
		return nil, err
	}
	return state, p.checkState(state.CachedInfo().Config)
}

func (p provisioner) checkState(c jetstream.StreamConfig) error {
	partitions, _ := strconv.Atoi(c.Metadata[metaPartitions])
	switch {
	case c.Metadata[metaFormat] != strconv.Itoa(formatVersion):
		return fmt.Errorf("%s is in format %q, and this trackerd reads format %d", c.Name, c.Metadata[metaFormat], formatVersion)
	case c.Metadata[metaPrefix] != p.prefix:
		return fmt.Errorf("%s belongs to the prefix %q; choose a --prefix that differs in more than punctuation", c.Name, c.Metadata[metaPrefix])
	case partitions < 1 || partitions > config.MaxPartitions:
		return fmt.Errorf("the metadata of %s has no valid %s", c.Name, metaPartitions)
	case p.Partitions != 0 && p.Partitions != partitions:
		return fmt.Errorf("%s was made with %d partitions, which cannot change: drop --partitions %d", c.Name, partitions, p.Partitions)
	case !c.AllowAtomicPublish:
		return fmt.Errorf("%s does not allow atomic publishing, which needs NATS server 2.12 or later", c.Name)
	case c.MaxAge != 0 || c.MaxMsgs > 0 || c.MaxMsgsPerSubject > 0 || c.Discard != jetstream.DiscardNew || c.AllowDirect:
		return fmt.Errorf("%s has been edited so that it could evict checkpoints or give stale ones: it needs discard new, no direct get, and no limit on age or messages", c.Name)
	}
	return nil
}

func (p provisioner) ensureInput(ctx context.Context, input jetstream.Stream, replicas int) (jetstream.Stream, error) {
	if input != nil {
		return p.adjust(ctx, input, int64(p.MaxInput), replicas, p.subjects)
	}
	return p.js.CreateStream(ctx, jetstream.StreamConfig{
		Name:        p.inputStream(),
		Description: "trackerd: input, kept until checkpoints cover it",
		Subjects:    p.subjects,
		Storage:     jetstream.FileStorage, Replicas: replicas,
		// A full stream refuses producers; it never evicts what it has acknowledged.
		MaxBytes: int64(p.MaxInput), Discard: jetstream.DiscardNew,
		Duplicates: duplicateWindow,
		Metadata:   map[string]string{metaID: rand.Text()},
	})
}

// adjust brings a stream in line with the options.
func (p provisioner) adjust(ctx context.Context, stream jetstream.Stream, maxBytes int64, replicas int, subjects []string) (jetstream.Stream, error) {
	info := stream.CachedInfo()
	c := info.Config
	if c.MaxBytes == maxBytes && c.Replicas == replicas && slices.Equal(c.Subjects, subjects) {
		return stream, nil
	}
	// The server meets a lower limit by evicting, so leave a margin for what arrives meanwhile.
	if maxBytes < c.MaxBytes && int64(info.State.Bytes) > maxBytes/2 {
		p.log.Warn("keeping the old disk limit, since the stream holds more than half of the new one",
			zap.String("stream", c.Name), zap.Stringer("limit", config.Size(c.MaxBytes)))
		maxBytes = c.MaxBytes
	}
	c.MaxBytes, c.Replicas, c.Subjects = maxBytes, replicas, subjects
	return p.js.UpdateStream(ctx, c)
}

// startLedgers gives every partition its first record at once, so that a missing ledger is always a loss.
func (p provisioner) startLedgers(ctx context.Context, s *store, input *jetstream.StreamInfo) error {
	first := record{Version: formatVersion, Base: true, standing: standing{Input: identity(input), Floor: max(input.State.FirstSeq, 1) - 1}}
	var batch []*nats.Msg
	for partition := range s.partitions {
		batch = append(batch, first.message(s.ledger(partition)))
	}
	batch[0].Header.Set(jetstream.ExpectedLastSeqHeader, "0")
	if _, err := jetstreamext.PublishMsgBatch(ctx, p.js, batch); err != nil {
		return fmt.Errorf("%w: %w", errSetupRace, err)
	}
	return nil
}
