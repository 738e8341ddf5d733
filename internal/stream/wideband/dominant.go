package wideband

import (
	"math"
	"math/cmplx"

	"github.com/trackerd/trackerd/internal/numeric/linalg"
	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/internal/stream/doa"
	"github.com/trackerd/trackerd/matrix"
)

const (
	// voteFrames is how many frames make the covariance behind one vote. Over so
	// few, one talker usually has a bin alone.
	voteFrames = 3
	// leastShare is the least share of that covariance's trace in its first eigenvalue.
	leastShare = 0.85
)

// A subspace finds the dominant vectors of one bin, from the Gram matrix of its frames.
type subspace struct {
	// correction undoes each element's calibration.
	channels   []int
	correction []complex128
	frames     matrix.Dense[complex128]
	// gram[i][j] is frame i's inner product with frame j, xᵢᴴxⱼ, for frames that share a vote.
	gram [heldFrames][heldFrames]complex128
	// vector is the latest that dominant found, of unit length.
	vector []complex128
}

func newSubspace(elements []doa.Element) subspace {
	s := subspace{frames: matrix.New[complex128](heldFrames, len(elements)), vector: make([]complex128, len(elements))}
	for _, e := range elements {
		s.channels, s.correction = append(s.channels, e.Channel), append(s.correction, 1/e.Gain)
	}
	return s
}

// load takes a bin's frames.
func (s *subspace) load(frames matrix.Dense[complex128]) {
	for j := range heldFrames {
		from, x := linalg.Row(&frames, j), linalg.Row(&s.frames, j)
		for k, channel := range s.channels {
			x[k] = from[channel] * s.correction[k]
		}
		for i := max(j-voteFrames+1, 0); i <= j; i++ {
			product := inner(linalg.Row(&s.frames, i), x)
			s.gram[i][j], s.gram[j][i] = product, cmplx.Conj(product)
		}
	}
}

// power returns the energy of the voteFrames frames from first.
func (s *subspace) power(first int) float64 {
	sum := 0.0
	for i := first; i < first+voteFrames; i++ {
		sum += real(s.gram[i][i])
	}
	return sum
}

// share returns the first eigenvalue's share of the voteFrames frames from
// first, or 0 if it does not dominate. The root of Σλ² exceeds a dominant λ₁ by
// 2% at most, and stands for it.
func (s *subspace) share(first int) float64 {
	trace := s.power(first)
	if !(trace > 1e-290) {
		return 0
	}
	squares, scale := 0.0, 1/trace
	for i := first; i < first+voteFrames; i++ {
		for _, v := range s.gram[i][first : first+voteFrames] {
			squares += scalar.Abs2(scalar.Scale(scale, v))
		}
	}
	if squares < leastShare*leastShare {
		return 0
	}
	return math.Sqrt(squares)
}

// dominant returns the unit eigenvector of an eigenvalue that has a share, by
// power iteration from the strongest frame. It holds until the next call.
func (s *subspace) dominant(first int) []complex128 {
	strongest := 0
	for i := range voteFrames {
		if real(s.gram[first+i][first+i]) > real(s.gram[first+strongest][first+strongest]) {
			strongest = i
		}
	}
	var mix [voteFrames]complex128
	mix[strongest] = 1
	perTrace := 1 / s.power(first)
	for range 3 {
		last := mix
		for i := range mix {
			row := s.gram[first+i][first:]
			mix[i] = scalar.Scale(perTrace, row[0]*last[0]+row[1]*last[1]+row[2]*last[2])
		}
	}
	a, b, c := linalg.Row(&s.frames, first), linalg.Row(&s.frames, first+1), linalg.Row(&s.frames, first+2)
	for k := range s.vector {
		s.vector[k] = mix[0]*a[k] + mix[1]*b[k] + mix[2]*c[k]
	}
	scale := 1 / math.Sqrt(real(inner(s.vector, s.vector)))
	for k, v := range s.vector {
		s.vector[k] = scalar.Scale(scale, v)
	}
	return s.vector
}

// inner returns xᴴy.
func inner(x, y []complex128) complex128 {
	var sum complex128
	for k, v := range x {
		sum += cmplx.Conj(v) * y[k]
	}
	return sum
}
