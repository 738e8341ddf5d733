package warmcg

import "github.com/trackerd/trackerd/matrix"

// Codec writes values or reads them back through the same calls.
type Codec[T matrix.Scalar] struct {
	Flags    func(...*bool)
	Ints     func(...*int)
	Floats   func(...*float64)
	Elements func(matrix.Dense[T])
	// Rows carries the number of rows too, which must be at most limit.
	Rows func(m *matrix.Dense[T], limit, cols int)
	// Require marks the data as broken unless the condition holds, and reports whether all is well.
	Require func(condition bool) bool
}

// State carries all that a solver of the same matrix and rank needs to go on bit for bit.
func (s *Solver[T]) State(c Codec[T]) {
	c.Flags(&s.started, &s.stale, &s.cramped)
	c.Ints(&s.age, &s.failures, &s.resting)
	c.Require(s.failures >= 0)
	c.Floats(&s.outside, &s.nextShare, &s.MatrixError, &s.zDrift)
	c.Elements(s.y)
	c.Elements(s.z)
	c.Rows(&s.witness, 1, s.a.Size())
}

// ReadVersion1 reads the solver's part of a version 1 snapshot. It returns the
// rounding error of A that was kept there: if it adds up at random, and all one way.
func (s *Solver[T]) ReadVersion1(c Codec[T]) (typicalError, worstError float64) {
	c.Flags(&s.started, &s.stale, &s.cramped)
	c.Ints(&s.age, &s.failures, &s.resting)
	c.Require(s.failures >= 0)
	c.Floats(&s.outside, &s.nextShare, &typicalError, &worstError, &s.zDrift)
	c.Elements(s.y)
	c.Elements(s.z)
	c.Rows(&s.witness, 1, s.a.Size())
	return typicalError, worstError
}
