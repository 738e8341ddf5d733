package peers

import (
	"gonum.org/v1/gonum/mat"

	"github.com/trackerd/trackerd/matrix"
)

// Gonum solves by gonum's EigenSym, which is real only. OpenBLAS updates its covariance.
type Gonum struct {
	*Dense[float64]
	solver  mat.EigenSym
	vectors mat.Dense
}

// NewGonum returns the peer with an empty covariance.
func NewGonum(shape Shape) *Gonum { return &Gonum{Dense: newDense[float64](shape, Triangle)} }

// Solve decomposes the covariance.
func (g *Gonum) Solve() (products int) {
	n := int(g.state.n)
	if !g.solver.Factorize(mat.NewSymDense(n, transposed[float64](g.state.r, n, n).Data), true) {
		panic("peers: EigenSym failed")
	}
	g.solver.VectorsTo(&g.vectors)
	return 0
}

// Basis returns a copy of the latest n x p basis.
func (g *Gonum) Basis() matrix.Dense[float64] {
	n, p := int(g.state.n), int(g.state.p)
	return matrix.FromGonum(&g.vectors).View(0, n-p, n, p).Clone()
}
