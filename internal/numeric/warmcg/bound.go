package warmcg

import (
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// With Ritz values w, residual rows g and any ceiling u ≥ λ(p+1), the sine of the
// largest angle to the dominant subspace is at most
//
//	sqrt(Σ |g|² / (w - u)²).
//
// This file keeps that sum and the cheap ceilings; proof.go has the dear ones.

const (
	// skew allows for how far Y strays from orthonormal between refreshes.
	skew = 1e-12
	// TieBand, times the norm of A, is the gap below which two eigenvalues count as equal.
	TieBand = 1e-11
)

// evidence is what is known about the eigenvalues beyond the subspace, and about rounding.
type evidence[T matrix.Scalar] struct {
	ceiling float64 // at least λ(p+1); valid until A changes
	outside float64 // at least the largest eigenvalue of A outside Y; carried as A changes
	// nextShare guesses where λ(p+1) lies, from 0 at the noise to 1 at λ(p).
	nextShare float64
	// witness, while λ(p+1) ties with λ(p), is a vector outside Y that shows it.
	witness matrix.Dense[T]

	zDrift  float64 // the rounding error gathered by Z
	cramped bool    // rounding takes a fair part of the tolerance
}

// changed records that A decayed, and gained a term whose part outside Y is at most gained.
func (s *Solver[T]) changed(decay, gained float64) {
	ulp := scalar.Epsilon * s.a.Norm()
	if decay == 0 {
		s.outside = gained
	} else {
		s.outside = decay*s.outside + gained
	}
	s.zDrift = hypot(decay*s.zDrift, ulp)
}

// rounding returns what rounding may hide in a residual or an eigenvalue.
func (s *Solver[T]) Rounding() float64 {
	return 6*scalar.Epsilon*s.a.Norm() + s.zDrift + s.MatrixError
}

func (s *Solver[T]) weakest() float64 { return s.values[len(s.values)-1] }

// noise returns the mean of the eigenvalues outside Y.
func (s *Solver[T]) Noise() float64 {
	rest := s.trace
	for _, value := range s.values {
		rest -= value
	}
	return rest / float64(s.a.Size()-s.Rank())
}

// scatter returns the summed squared distance of the eigenvalues outside Y from
// their mean, and how much cancellation may have taken from it.
func (s *Solver[T]) scatterAbout(noise float64) (sum, doubt float64) {
	whole := s.a.Norm() * s.a.Norm()
	sum = whole - noise*noise*float64(s.a.Size()-s.Rank())
	copies := 1.0 // a part of G along Y is in A's norm once, and the rest twice
	if s.decoupled {
		copies = 2
	}
	for j, value := range s.values {
		sum -= value*value + copies*s.residuals[j]
	}
	return max(sum, 0), skew*whole + 4*s.Rounding()*s.a.Norm()
}

// momentCeiling is Samuelson's inequality: no eigenvalue outside Y is further
// above their mean than their whole scatter allows.
func (s *Solver[T]) momentCeiling(noise float64) float64 {
	sum, doubt := s.scatterAbout(noise)
	rest := float64(s.a.Size() - s.Rank())
	return noise + math.Sqrt((sum+doubt)*(rest-1)/rest) + skew*s.a.Norm() + s.Rounding()
}

// goal is what a solve is working toward.
type goal struct {
	ceiling float64
	proven  bool // otherwise it is a guess, for certify to prove
	tie     bool // the subspace seems undefined: only the eigenvalues can be made right
}

// aim picks the ceiling to converge against. A proven one is taken unless it
// leaves so little of the expected gap that proving a better one is cheaper.
func (s *Solver[T]) aim() goal {
	noise, weakest := s.Noise(), s.weakest()
	s.outside = min(s.outside, s.momentCeiling(noise))
	s.ceiling = min(s.ceiling, s.outside)
	gap, expected := weakest-s.ceiling, (1-s.nextShare)*(weakest-noise)
	room := func(gap float64) bool { return s.Rounding() < 0.3*s.Tolerance*gap }
	switch {
	case gap > 0.6*expected && gap > TieBand*s.a.Norm(), gap > 0.05*expected && gap > 0 && room(gap):
		return goal{ceiling: s.ceiling, proven: true}
	case s.witness.Rows > 0 || expected <= TieBand*s.a.Norm():
		return goal{ceiling: weakest, tie: true}
	case room(expected / 2):
		return goal{ceiling: weakest - expected/2}
	}
	return goal{ceiling: weakest - 0.9*expected}
}

// sineBound returns one row's term of the bound.
func (s *Solver[T]) sineBound(j int, ceiling, rounding float64) float64 {
	gap := s.values[j] - ceiling - rounding - skew*math.Abs(s.values[j])
	if !(gap > 0) {
		return math.Inf(1)
	}
	return (math.Sqrt(s.residuals[j]) + rounding) / gap
}

// unsettled returns the rows that must still move, and the factor by which the
// error must still fall. The strongest rows settle first.
func (s *Solver[T]) unsettled(goal goal) (active span, excess float64) {
	rounding := s.Rounding()
	floor := rounding * rounding / 16 // a residual below this is rounding error
	if goal.tie {
		floor = 100 * rounding * rounding
	}
	active = span{0, s.Rank()}
	for !active.empty() && s.residuals[active.to-1] <= floor {
		active.to--
	}
	allowed, total, largest := s.Tolerance*s.Tolerance, 0.0, 0.0
	for j, residual := range s.residuals {
		term := math.Inf(1)
		if !goal.tie {
			term = s.sineBound(j, goal.ceiling, rounding)
		}
		total, largest = total+term*term, max(largest, residual)
		if j == active.from && (total <= allowed/4 || residual <= floor) {
			active.from++
		}
	}
	if total <= allowed {
		return span{}, 1
	}
	return active, math.Sqrt(min(total/allowed, largest/floor))
}

// errorBound returns the bound for the current Y, given that A itself is off by
// at most slack in norm and by at most leak along Y.
func (s *Solver[T]) ErrorBound(slack, leak float64) float64 {
	if s.Rank() == 0 {
		return 0
	}
	ceiling, rounding, sum := s.ceiling+slack, s.Rounding(), 0.0
	for j := range s.values {
		term := s.sineBound(j, ceiling, rounding)
		sum += term * term
	}
	gap := s.weakest() - ceiling
	if !(sum < 1) {
		return 1
	}
	return min(math.Sqrt(sum)+leak/(gap-rounding), 1)
}

// conclude keeps what a successful solve has learnt for the next.
func (s *Solver[T]) conclude() {
	s.started = true
	if s.Rank() == 0 {
		return
	}
	gap := s.weakest() - s.ceiling
	s.cramped = s.Rounding() > 0.1*s.Tolerance*gap
	if !(gap > 0) {
		return
	}
	// By the Schur complement, A outside Y exceeds λ(p+1) by second order in the residuals.
	outside := s.ceiling + s.Rounding()
	for j, value := range s.values {
		outside += s.residuals[j] / (value - s.ceiling)
	}
	s.outside = min(s.outside, outside)
	if spread := s.weakest() - s.Noise(); gap > TieBand*s.a.Norm() {
		s.nextShare = min(s.nextShare, max(1-gap/spread, 0))
		s.witness.Rows = 0
	}
}
