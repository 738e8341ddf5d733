package tracker

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/warmcg"
	"github.com/trackerd/trackerd/matrix"
)

// input is the kind of data that a tracker takes, fixed by the first that it accepts.
type input int

const (
	noInput input = iota
	sampleInput
	covarianceInput
)

// Tracker follows the dominant subspace of one stream.
type Tracker[T matrix.Scalar] struct {
	config   Config
	channels int
	input    input
	rank     int
	samples  int64

	weights weights[T]
	model   model[T] // nil until there is data
	review  review
	novelty novelty
	movedOn bool // the solver has left the subspace last reported

	report[T]
	interim              Result[T] // of the solves that only make room in the model
	clean, normal, inner matrix.Dense[T]
}

// New returns a tracker for samples of the given number of channels, or for
// covariance matrices of that order.
func New[T matrix.Scalar](channels int, config Config) (*Tracker[T], error) {
	if err := config.validateFor(channels); err != nil {
		return nil, err
	}
	config = config.withDefaults(channels)
	return &Tracker[T]{config: config, channels: channels, rank: config.Rank, weights: newWeights[T](channels, config)}, nil
}

// Channels returns the length of a sample.
func (t *Tracker[T]) Channels() int { return t.channels }

// Model returns the model in use, which is never ModelAuto.
func (t *Tracker[T]) Model() Model { return t.config.model(t.channels, t.input == covarianceInput) }

// EffectiveSamples returns the number of equally weighted samples, or
// matrices, that would average as well as the tracker's weighted ones.
func (t *Tracker[T]) EffectiveSamples() float64 { return t.weights.count() }

// Tune replaces the settings that do not shape the stored covariance:
// Tolerance, Restart, Missing, MaxRank and VarianceShare. It ignores the others.
func (t *Tracker[T]) Tune(settings Config) error {
	c := t.config
	c.Tolerance, c.Restart, c.Missing, c.MaxRank = settings.Tolerance, settings.Restart, settings.Missing, settings.MaxRank
	if c.Rank == 0 {
		c.VarianceShare = settings.VarianceShare
	}
	if err := c.Validate(); err != nil {
		return err
	}
	if c = c.withDefaults(t.channels); c != t.config {
		t.config, t.review = c, unreviewed
	}
	return nil
}

func (t *Tracker[T]) open(kind input) {
	t.input = kind
	switch {
	case t.model != nil:
	case t.Model() == ModelLowRank:
		t.model = newFactor(t.channels, t.rank, t.config, &t.weights)
	default:
		t.model = newDense(t.channels, t.rank, t.config, &t.weights)
	}
}

func (t *Tracker[T]) core(rank int) *warmcg.Solver[T] {
	s := t.model.core(rank)
	s.Tolerance = t.config.Tolerance
	return s
}

// Solve returns the subspace of all that has been added. Adding several blocks
// before one Solve skips the results between them and loses no data.
//
// The result and its slices belong to the tracker, and hold until the next
// Solve or Reset. Once a stream has settled, Solve does not allocate.
func (t *Tracker[T]) Solve() *Result[T] {
	if t.model == nil {
		return t.publishEmpty(matrix.Dense[T]{})
	}
	return t.publish(t.settle())
}

var libraryMethods = map[Method]warmcg.Method{MethodCG: warmcg.CG, MethodNewton: warmcg.Newton, MethodStiefel: warmcg.Stiefel}

// settle brings the solver to the dominant subspace, of the right rank.
func (t *Tracker[T]) settle() (method Method, iterations int) {
	s := t.core(t.rank)
	method = MethodCG
	iterations, ok := s.Solve()
	if !ok && s.Started() && t.config.Restart != MethodEigen {
		method = t.config.Restart
		iterations, ok = s.Optimize(libraryMethods[method])
	}
	if ok && (t.config.Rank > 0 || !t.reviewDue(s)) {
		return method, iterations
	}
	if t.decompose(s, ok) {
		return MethodEigen, 0
	}
	return method, iterations
}

// decompose finds every eigenvalue and reviews an automatic rank. Unless the
// solver is right already, it then restarts it from the eigenvectors.
func (t *Tracker[T]) decompose(s *warmcg.Solver[T], solved bool) (restarted bool) {
	values := s.Spectrum()
	if t.config.Rank == 0 {
		t.rank = t.chooseRank(s, values)
	}
	if solved && t.rank == s.Rank() {
		return false
	}
	if grown := t.model.core(t.rank); grown != s {
		s, values = grown, grown.Spectrum()
	}
	s.AdoptEigenvectors(values, t.rank)
	return true
}

// novelty is the share of the energy added since the last result that lay outside its subspace.
type novelty struct{ size, share float64 }

// add counts input of the given norm. Norms, unlike energies, neither overflow nor vanish.
func (n *novelty) add(size, share float64) {
	if size > 0 {
		n.size = math.Hypot(n.size, size)
		n.share += (share - n.share) * (size / n.size) * (size / n.size)
	}
}

// Intake counts what AddSamples did about missing values.
type Intake struct {
	// Skipped is the number of samples left out.
	Skipped int
	// Imputed is the number of values filled in.
	Imputed int
}

// AddSamples adds a block of samples, one a row, oldest first. It takes all of
// the block or, with an error, none. It neither changes nor keeps x.
func (t *Tracker[T]) AddSamples(x matrix.Dense[T]) (Intake, error) {
	x, intake, err := t.admit(x)
	if err != nil {
		return Intake{}, err
	}
	if t.input = sampleInput; x.Rows > 0 {
		t.open(sampleInput)
	}
	for from := 0; from < x.Rows; {
		if t.model.room() == 0 {
			t.settle()
			t.model.finish(&t.interim)
			t.movedOn = true
		}
		chunk := linalg.Rows(x, from, min(from+t.model.room(), x.Rows))
		size, outside := t.model.add(chunk)
		if outside < 0 || t.movedOn {
			size, outside = t.measureOutside(chunk)
		}
		t.novelty.add(size, outside)
		t.samples += int64(chunk.Rows)
		from += chunk.Rows
	}
	return intake, nil
}

// measureOutside returns the norm of normalised samples, and the share of their
// energy outside the last result's subspace.
func (t *Tracker[T]) measureOutside(x matrix.Dense[T]) (size, share float64) {
	if t.config.Center {
		t.normal = linalg.Reshape(t.normal, x.Rows, x.Cols)
		t.Normalize(t.normal, x)
		x = t.normal
	}
	if size = matrix.Norm(x); size < smallestSample || t.shown.Rows == 0 {
		return size, 1
	}
	t.inner = linalg.Reshape(t.inner, x.Rows, t.shown.Rows)
	linalg.MulAdjoint(t.inner, 1/size, x, t.shown, 0)
	return size, missedShare(matrix.Inner(t.inner, t.inner), 1)
}
