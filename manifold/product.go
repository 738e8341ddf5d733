package manifold

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/trackerd/trackerd/internal/numeric/arena"
	"github.com/trackerd/trackerd/matrix"
)

// Factor is a manifold that can be part of a [Product]. [Grassmann], [Stiefel]
// and Product implement it.
type Factor[T matrix.Scalar] interface {
	Manifold[T]
	// Shape is that of a point.
	Shape() (rows, cols int)
}

// Product is the manifold whose point is one point of each of its factors, such as
// the U and V of a singular value decomposition. Its metric is the sum of theirs.
//
// A point, tangent or gradient is a single matrix: the factors' side by side, the
// shorter ones padded below with zeros. [Product.Join] builds it and
// [Product.Split] takes it apart. So a product of k spheres is the matrices with k
// unit columns, the oblique manifold.
type Product[T matrix.Scalar] struct {
	factors    []Factor[T]
	blocks     []block
	rows, cols int
	arena      *arena.Arena[T]
}

// block is where a factor's matrix lies in the product's.
type block struct{ first, rows, cols int }

// NewProduct returns the product of the factors. It panics if there are none.
func NewProduct[T matrix.Scalar](factors ...Factor[T]) Product[T] {
	if len(factors) == 0 {
		panic("manifold: a product needs a factor")
	}
	m := Product[T]{factors: slices.Clone(factors)}
	for _, factor := range factors {
		rows, cols := factor.Shape()
		m.blocks = append(m.blocks, block{m.cols, rows, cols})
		m.rows, m.cols = max(m.rows, rows), m.cols+cols
	}
	return m
}

// Shape is the most rows of any factor, and the columns of all.
func (m Product[T]) Shape() (rows, cols int) { return m.rows, m.cols }

// Split returns each factor's part of x. The parts are views: they share x's
// elements and stride, so writing to them fills in a gradient.
func (m Product[T]) Split(x matrix.Dense[T]) []matrix.Dense[T] {
	parts := make([]matrix.Dense[T], len(m.factors))
	for i := range parts {
		parts[i] = m.view(x, i)
	}
	return parts
}

// Join copies one matrix for each factor into a matrix of the product.
func (m Product[T]) Join(parts ...matrix.Dense[T]) matrix.Dense[T] {
	if len(parts) != len(m.factors) {
		panic(fmt.Sprintf("manifold: %d parts for %d factors", len(parts), len(m.factors)))
	}
	return m.assemble(func(i int) matrix.Dense[T] { return parts[i] })
}

func (m Product[T]) view(x matrix.Dense[T], i int) matrix.Dense[T] {
	return x.View(0, m.blocks[i].first, m.blocks[i].rows, m.blocks[i].cols)
}

// part is a contiguous copy, which a factor's operators may expect.
func (m Product[T]) part(x matrix.Dense[T], i int) matrix.Dense[T] {
	return m.arena.Clone(m.view(x, i))
}

func (m Product[T]) assemble(part func(i int) matrix.Dense[T]) matrix.Dense[T] {
	whole := m.arena.Zero(m.rows, m.cols)
	mark := m.arena.Mark()
	for i := range m.factors {
		m.view(whole, i).CopyFrom(part(i))
		m.arena.Release(mark)
	}
	return whole
}

// Dimension is the sum of the factors'.
func (m Product[T]) Dimension() (sum int) {
	for _, factor := range m.factors {
		sum += factor.Dimension()
	}
	return sum
}

// Orthonormalize orthonormalises each part of a, and clears the padding.
func (m Product[T]) Orthonormalize(a matrix.Dense[T]) (matrix.Dense[T], error) {
	if err := checkShape("the point", a, m.rows, m.cols); err != nil {
		return matrix.Dense[T]{}, err
	}
	point := m.arena.Zero(m.rows, m.cols)
	for i, factor := range m.factors {
		part, err := factor.Orthonormalize(m.part(a, i))
		if err != nil {
			return matrix.Dense[T]{}, fmt.Errorf("factor %d: %w", i, err)
		}
		m.view(point, i).CopyFrom(part)
	}
	return point, nil
}

// Random returns a Gaussian matrix, orthonormalised.
func (m Product[T]) Random(rng *rand.Rand) matrix.Dense[T] {
	point, err := m.Orthonormalize(gaussian[T](rng, m.rows, m.cols))
	if err != nil {
		return undefined[T](m.rows, m.cols)
	}
	return point
}

// Project returns each factor's projection.
func (m Product[T]) Project(point, vector matrix.Dense[T]) matrix.Dense[T] {
	return m.assemble(func(i int) matrix.Dense[T] { return m.factors[i].Project(m.part(point, i), m.part(vector, i)) })
}

// Inner returns the sum of the factors' inner products.
func (m Product[T]) Inner(point, u, v matrix.Dense[T]) (sum float64) {
	mark := m.arena.Mark()
	for i, factor := range m.factors {
		sum += factor.Inner(m.part(point, i), m.part(u, i), m.part(v, i))
		m.arena.Release(mark)
	}
	return sum
}

// Gradient returns each factor's gradient.
func (m Product[T]) Gradient(point, euclideanGradient matrix.Dense[T]) matrix.Dense[T] {
	return m.assemble(func(i int) matrix.Dense[T] {
		return m.factors[i].Gradient(m.part(point, i), m.part(euclideanGradient, i))
	})
}

// Hessian returns each factor's Hessian; the Euclidean Hessian holds all that couples them.
func (m Product[T]) Hessian(point, euclideanGradient, euclideanHessian, tangent matrix.Dense[T]) matrix.Dense[T] {
	return m.assemble(func(i int) matrix.Dense[T] {
		return m.factors[i].Hessian(m.part(point, i), m.part(euclideanGradient, i), m.part(euclideanHessian, i), m.part(tangent, i))
	})
}

// Curve follows a curve in every factor at once.
func (m Product[T]) Curve(path Path, point, velocity matrix.Dense[T]) Curve[T] {
	curves := make([]Curve[T], len(m.factors))
	for i, factor := range m.factors {
		curves[i] = factor.Curve(path, m.part(point, i), m.part(velocity, i))
	}
	return productCurve[T]{m, curves}
}

type productCurve[T matrix.Scalar] struct {
	Product[T]
	curves []Curve[T]
}

func (c productCurve[T]) At(t float64) (point, velocity matrix.Dense[T]) {
	velocity = c.arena.Zero(c.rows, c.cols)
	point = c.assemble(func(i int) matrix.Dense[T] {
		position, rate := c.curves[i].At(t)
		c.view(velocity, i).CopyFrom(rate)
		return position
	})
	return point, velocity
}

func (c productCurve[T]) Transport(t float64, tangent matrix.Dense[T]) matrix.Dense[T] {
	return c.assemble(func(i int) matrix.Dense[T] { return c.curves[i].Transport(t, c.part(tangent, i)) })
}
