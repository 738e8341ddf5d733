package warmcg

import (
	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/matrix"
)

// Method is one of the library's solvers.
type Method int

// The methods that Optimize can use.
const (
	CG      Method = iota // conjugate gradient on the Grassmann manifold
	Newton                // trust-region Newton on the Grassmann manifold
	Stiefel               // Newton for a weighted trace on the Stiefel manifold
)

// Solve goes on from the last subspace. If it fails, or a dense solve would be
// cheaper, the caller restarts with AdoptEigenvectors or Optimize.
func (s *Solver[T]) Solve() (iterations int, ok bool) {
	s.rest()
	iterations, ok = s.tryWarm()
	if ok {
		s.conclude()
	}
	return iterations, ok
}

// ForgetFailures makes the next Solve try conjugate gradient, however the last ones went.
func (s *Solver[T]) ForgetFailures() { s.failures, s.resting = 0, 0 }

// Started reports whether there has been a subspace to go on from.
func (s *Solver[T]) Started() bool { return s.started }

// Matrix returns A.
func (s *Solver[T]) Matrix() *linalg.Hermitian[T] { return s.a }

// Basis returns Y itself. The caller may write to it between Resize and Optimize.
func (s *Solver[T]) Basis() matrix.Dense[T] { return s.y }

// Values returns the Ritz values of Y's rows, descending.
func (s *Solver[T]) Values() []float64 { return s.values }

// SquaredResiduals returns |y·A - value·y|² for each row y of Y.
func (s *Solver[T]) SquaredResiduals() []float64 { return s.residuals }

// Scatter returns the summed squared distance of the eigenvalues outside Y from
// their mean, and how much cancellation may have taken from it.
func (s *Solver[T]) Scatter() (sum, doubt float64) { return s.scatterAbout(s.Noise()) }

// DecomposeOutside sets the rows to the leading eigenvectors of A outside Y, and
// returns all its eigenvalues, descending, with a zero for each row of Y.
func (s *Solver[T]) DecomposeOutside(rows matrix.Dense[T]) []float64 {
	values := s.square.eigen.Values(s.deflate(0))
	s.square.eigen.Vectors(rows)
	return values
}

// Gap returns, after a solve, how far the weakest Ritz value is proven to stand above the next eigenvalue.
func (s *Solver[T]) Gap() float64 { return s.weakest() - s.ceiling }
