package warmcg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/numeric/simd"
	"github.com/trackerd/trackerd/matrix"
)

// Solver keeps the dominant subspace of a Hermitian matrix A as A changes.
// Vectors are rows.
type Solver[T matrix.Scalar] struct {
	// Tolerance is the error bound at which a solve stops.
	Tolerance float64
	// MatrixError bounds the 2-norm of the difference between A and the matrix that it stands for.
	MatrixError float64

	a *linalg.Hermitian[T]

	// Y is orthonormal and Z = Y·A is carried from update to update. After
	// rayleighRitz, Y·A·Yᴴ = diag(values) and G = Z - diag(values)·Y.
	y, z, g   matrix.Dense[T]
	values    []float64
	residuals []float64 // the squared norm of each row of G
	trace     float64   // of A
	decoupled bool      // G is orthogonal to Y, as it is unless only some rows were rotated
	started   bool      // Y has been solved for at least once
	stale     bool      // Z is not Y·A
	age       int       // solves since Y and Z were refreshed

	evidence[T]
	failures, resting int // warm solves failed in a row; solves to go straight to a restart

	search[T]
	spareY, spareZ, gram, rotation, overlap matrix.Dense[T]
	small                                   linalg.Eigensolver[T]
	square                                  squareWork[T]
}

// New returns a solver that has no subspace yet.
func New[T matrix.Scalar](a *linalg.Hermitian[T], rank int, tolerance float64) *Solver[T] {
	s := &Solver[T]{a: a, Tolerance: tolerance}
	s.Resize(rank)
	return s
}

// resize changes the rank and leaves Y at the first coordinate axes.
func (s *Solver[T]) Resize(rank int) {
	if rank != s.Rank() || s.y.Cols == 0 {
		for _, m := range []*matrix.Dense[T]{&s.y, &s.z, &s.g, &s.spareY, &s.spareZ, &s.oldY, &s.oldG, &s.direction, &s.oldDirection, &s.image} {
			*m = linalg.Padded[T](rank, s.a.Size())
		}
		for _, m := range []*matrix.Dense[T]{&s.gram, &s.rotation, &s.axes, &s.cross, &s.first, &s.second, &s.third} {
			*m = matrix.New[T](rank, rank)
		}
		s.values, s.residuals = make([]float64, rank), make([]float64, rank)
	}
	s.y.Zero()
	for i := range rank {
		s.y.Set(i, i, 1)
	}
	s.Invalidate()
}

func (s *Solver[T]) Rank() int { return s.y.Rows }

// invalidate records that A or Y changed in a way that the solver did not follow.
func (s *Solver[T]) Invalidate() { s.stale, s.outside = true, math.Inf(1) }

// refresh clears the rounding error that Y and Z have gathered.
func (s *Solver[T]) refresh() {
	linalg.Orthonormalize(s.y)
	s.a.Apply(s.z, s.y)
	s.stale, s.age, s.zDrift = false, 0, 0
}

// needsRefresh is true now and then, and always when Z's drift eats into the tolerance.
func (s *Solver[T]) needsRefresh() bool {
	const maxAge = 64
	return s.stale || s.age >= maxAge || s.zDrift > 32*scalar.Epsilon*s.a.Norm() || s.cramped
}

// rayleighRitz sets some rows of Y and Z to the rotation of those of spareY and
// spareZ that diagonalises Y·A·Yᴴ, and computes their gradient.
func (s *Solver[T]) rayleighRitz(rows span) {
	count := rows.size()
	var y, z, out matrix.Dense[T]
	mulAdjoint(reshape(&s.gram, count, count), viewRows(&y, &s.spareY, rows), viewRows(&z, &s.spareZ, rows))
	s.small.Decompose(s.values[rows.from:rows.to], *reshape(&s.rotation, count, count), s.gram)
	mul(viewRows(&out, &s.y, rows), 1, &s.rotation, &y, 0)
	mul(viewRows(&out, &s.z, rows), 1, &s.rotation, &z, 0)
	copy(storageOf(&s.g, rows), out.Data)
	for j := rows.from; j < rows.to; j++ {
		g := linalg.Row(&s.g, j)
		simd.Combine(g, -s.values[j], linalg.Row(&s.y, j), 1)
		s.residuals[j] = linalg.SquaredNorm(g)
	}
	if s.decoupled = count == s.Rank(); s.decoupled {
		s.swing = 0
	}
}

// rayleighRitzAll is rayleighRitz for all of Y and Z as they stand.
func (s *Solver[T]) rayleighRitzAll() {
	s.y.Data, s.spareY.Data, s.z.Data, s.spareZ.Data = s.spareY.Data, s.y.Data, s.spareZ.Data, s.z.Data
	s.rayleighRitz(span{0, s.Rank()})
}

// begin readies the current Y for a solve.
func (s *Solver[T]) begin() {
	if s.needsRefresh() {
		s.refresh()
	}
	s.age++
	s.rayleighRitzAll()
	s.trace = s.a.Trace()
	s.ceiling, s.taken = s.outside, span{}
}

// warm runs conjugate gradient from the current Y until the answer is certain.
// It gives up once it has cost, or foreseeably will cost, as much as a restart.
func (s *Solver[T]) warm(budget int) (iterations int, ok bool) {
	s.begin()
	if s.Rank() == 0 {
		return 0, true
	}
	firstExcess := 0.0
	for ; ; iterations++ {
		goal := s.aim()
		active, excess := s.unsettled(goal)
		if active.empty() {
			return iterations, s.certify(goal)
		}
		if iterations == 1 {
			firstExcess = excess
		}
		// CG speeds up as it goes, so its pace so far gets the benefit of the doubt.
		hopeless := iterations > 3 && math.Log(firstExcess/excess)*2*float64(budget-iterations) < math.Log(excess)*float64(iterations-1)
		if iterations >= budget || hopeless || !s.step(active, s.weakest()-goal.ceiling) {
			return iterations, false
		}
	}
}

// tryWarm is warm, with rests after repeated failures, so that a scene which
// always needs a restart pays for little else.
func (s *Solver[T]) tryWarm() (iterations int, ok bool) {
	const longestRest = 16
	if !s.started {
		return 0, false
	}
	if s.resting > 0 && s.Rank() > 0 {
		s.resting--
		return 0, false
	}
	if iterations, ok = s.warm(s.budget()); ok {
		s.failures = 0
	} else {
		s.failures = min(s.failures+1, longestRest)
		s.resting = min(1<<s.failures/4, longestRest)
	}
	return iterations, ok
}

// budget returns how many iterations cost about what a dense solve does. Small
// problems get a few regardless, since either way they take microseconds.
func (s *Solver[T]) budget() int {
	n, p := s.a.Size(), s.Rank()
	least := 3
	if n >= 4*p {
		least = 8
	}
	return max(least, int(0.7*DenseCost[T](n, p)/IterationCost[T](n, p)))
}

// DenseCost and IterationCost are in rough nanoseconds; only their ratio matters.
func DenseCost[T matrix.Scalar](size, rank int) float64 {
	n, p, flops := float64(size), float64(rank), float64(scalar.Width[T]()*scalar.Width[T]())
	return n*n*(0.08*flops*n+35+p*(1.5+0.2*flops)) + 150*n
}

func IterationCost[T matrix.Scalar](size, rank int) float64 {
	n, p, flops := float64(size), float64(rank), float64(scalar.Width[T]()*scalar.Width[T]())
	return flops*n*p*(0.05*n+1.2*p) + p*p*(60+3*flops*p) + 700
}
