package tracker_test

import (
	"math/big"
	"slices"
	"testing"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/test/testkit"
	"github.com/trackerd/trackerd/matrix"
	"github.com/trackerd/trackerd/tracker"
)

// This oracle works in 256 bits, so it can judge what float64's rounding does to
// the tracker. A complex matrix is held as the real [Re -Im; Im Re].

type number = *big.Float

func blank() number            { return new(big.Float).SetPrec(256) }
func precise(v float64) number { return blank().SetFloat64(v) }
func plus(a, b number) number  { return blank().Add(a, b) }
func minus(a, b number) number { return blank().Sub(a, b) }
func times(a, b number) number { return blank().Mul(a, b) }
func over(a, b number) number  { return blank().Quo(a, b) }

type preciseMatrix [][]number

func tabulate(rows, cols int, element func(i, j int) number) preciseMatrix {
	m := make(preciseMatrix, rows)
	for i := range m {
		for j := range cols {
			m[i] = append(m[i], element(i, j))
		}
	}
	return m
}

func embedded[T matrix.Scalar](m matrix.Dense[T]) matrix.Dense[float64] {
	width := scalar.Width[T]()
	out := matrix.New[float64](width*m.Rows, width*m.Cols)
	for i := range m.Rows {
		for j, v := range m.Row(i) {
			out.Set(i, j, scalar.Real(v))
			if width == 2 {
				out.Set(m.Rows+i, m.Cols+j, scalar.Real(v))
				out.Set(m.Rows+i, j, scalar.Imag(v))
				out.Set(i, m.Cols+j, -scalar.Imag(v))
			}
		}
	}
	return out
}

func (m preciseMatrix) blend(decay, weight number, other preciseMatrix) preciseMatrix {
	return tabulate(len(m), len(m[0]), func(i, j int) number { return plus(times(decay, m[i][j]), times(weight, other[i][j])) })
}

func (m preciseMatrix) timesOwnTranspose() preciseMatrix {
	return tabulate(len(m), len(m), func(i, j int) number {
		sum := blank()
		for k := range m[i] {
			sum.Add(sum, times(m[i][k], m[j][k]))
		}
		return sum
	})
}

func preciseOf[T matrix.Scalar](m matrix.Dense[T]) preciseMatrix {
	e := embedded(m)
	return tabulate(e.Rows, e.Cols, func(i, j int) number { return precise(e.At(i, j)) })
}

// moments are the weighted sums of 1, of the samples and of their products.
type moments[T matrix.Scalar] struct {
	config        tracker.Config
	total         number
	first, second preciseMatrix
}

func newMoments[T matrix.Scalar](channels int, config tracker.Config) *moments[T] {
	return &moments[T]{config, blank(), preciseOf(matrix.New[T](channels, 1)), preciseOf(matrix.New[T](channels, channels))}
}

// add takes the same cycle of samples so many times over.
func (m *moments[T]) add(cycle matrix.Dense[T], repeats int) {
	one, forget := precise(1), precise(m.config.Forget)
	once, power := newMoments[T](cycle.Cols, m.config), one
	for i := range cycle.Rows {
		x := preciseOf(matrix.FromSlice(cycle.Cols, 1, cycle.Row(i)))
		once.blend(forget, one, &moments[T]{total: one, first: x, second: x.timesOwnTranspose()})
		power = times(power, forget)
	}
	for ; repeats > 0; repeats /= 2 { // by doubling
		if repeats%2 == 1 {
			m.blend(power, one, once)
		}
		once.blend(power, one, once)
		power = times(power, power)
	}
}

func (m *moments[T]) blend(decay, weight number, other *moments[T]) {
	m.total = plus(times(decay, m.total), times(weight, other.total))
	m.first, m.second = m.first.blend(decay, weight, other.first), m.second.blend(decay, weight, other.second)
}

// covariance leaves out the division by the total, which turns no eigenvector.
func (m *moments[T]) covariance() preciseMatrix {
	if m.config.Center || m.config.Standardize {
		return m.second.blend(precise(1), over(precise(-1), m.total), m.first.timesOwnTranspose())
	}
	return m.second
}

func (m preciseMatrix) correlation() preciseMatrix {
	return tabulate(len(m), len(m), func(i, j int) number { return over(m[i][j], blank().Sqrt(times(m[i][i], m[j][j]))) })
}

// dominant returns the leading eigenvectors as columns, by Jacobi's method.
func (m preciseMatrix) dominant(count int) matrix.Dense[float64] {
	n, one := len(m), precise(1)
	a, vectors := m.blend(one, blank(), m), preciseOf(matrix.Identity[float64](n, n))
	negligible := blank()
	for _, v := range slices.Concat(a...) {
		negligible.Add(negligible, times(blank().Abs(v), precise(1e-50)))
	}
	for rotated := true; rotated; {
		rotated = false
		for p := range n {
			for q := range p {
				if blank().Abs(a[p][q]).Cmp(negligible) > 0 {
					a.annihilate(p, q, vectors)
					rotated = true
				}
			}
		}
	}
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return a[j][j].Cmp(a[i][i]) })
	out := matrix.New[float64](n, count)
	for i := range n {
		for j := range count {
			v, _ := vectors[i][order[j]].Float64()
			out.Set(i, j, v)
		}
	}
	return out
}

func (m preciseMatrix) annihilate(p, q int, vectors preciseMatrix) {
	one := precise(1)
	theta := over(minus(m[q][q], m[p][p]), plus(m[p][q], m[p][q]))
	tangent := over(one, plus(blank().Abs(theta), blank().Sqrt(plus(times(theta, theta), one))))
	if theta.Sign() < 0 {
		tangent.Neg(tangent)
	}
	cos := over(one, blank().Sqrt(plus(times(tangent, tangent), one)))
	sin := times(tangent, cos)
	turn := func(x, y number) (number, number) {
		return minus(times(cos, x), times(sin, y)), plus(times(sin, x), times(cos, y))
	}
	for k := range m {
		m[k][p], m[k][q] = turn(m[k][p], m[k][q])
		vectors[k][p], vectors[k][q] = turn(vectors[k][p], vectors[k][q])
	}
	for k := range m {
		m[p][k], m[q][k] = turn(m[p][k], m[q][k])
	}
}

// judgePrecisely fails unless the result is within its bound of r's subspace.
func judgePrecisely[T matrix.Scalar](t *testing.T, result *tracker.Result[T], r preciseMatrix, standardize bool) {
	t.Helper()
	if result.ErrorBound == 1 || result.Rank == 0 {
		return
	}
	if standardize {
		r = r.correlation()
	}
	sine := testkit.Sine(embedded(result.Basis), r.dominant(scalar.Width[T]()*result.Rank))
	if !(sine <= result.ErrorBound) {
		t.Fatalf("after %d: the error %g exceeds the bound %g", result.Samples, sine, result.ErrorBound)
	}
}
