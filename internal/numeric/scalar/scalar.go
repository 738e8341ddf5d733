// Package scalar gives real and complex numbers one vocabulary, so that each
// algorithm is written once.
//
// Go's real, imag and complex do not accept type parameters, and a type switch
// costs a dictionary lookup. The size of T is a constant in each instantiation,
// so the branches here compile away.
package scalar

import (
	"math"
	"math/rand/v2"
	"unsafe"
)

// Number is the element type of every matrix.
type Number interface{ float64 | complex128 }

// Epsilon is the distance from 1 to the next float64.
const Epsilon = 0x1p-52

// IsComplex reports whether T is complex128.
func IsComplex[T Number]() bool { return unsafe.Sizeof(*new(T)) == 16 }

// Width is the number of float64 values in one T.
func Width[T Number]() int { return int(unsafe.Sizeof(*new(T)) / 8) }

// Real returns the real part of x.
func Real[T Number](x T) float64 { return *(*float64)(unsafe.Pointer(&x)) }

// Imag returns the imaginary part of x.
func Imag[T Number](x T) float64 {
	if unsafe.Sizeof(x) == 16 {
		return imag(*(*complex128)(unsafe.Pointer(&x)))
	}
	return 0
}

// FromParts returns re + i·im, or re alone when T is real.
func FromParts[T Number](re, im float64) T {
	z := complex(re, im)
	return *(*T)(unsafe.Pointer(&z))
}

// FromReal returns re as a T.
func FromReal[T Number](re float64) T {
	z := complex(re, 0)
	return *(*T)(unsafe.Pointer(&z))
}

// Conj returns the complex conjugate of x.
func Conj[T Number](x T) T {
	if unsafe.Sizeof(x) == 16 {
		z := (*complex128)(unsafe.Pointer(&x))
		*z = complex(real(*z), -imag(*z))
	}
	return x
}

// Scale returns s·x without the cost of a complex product.
func Scale[T Number](s float64, x T) T {
	if unsafe.Sizeof(x) == 16 {
		z := (*complex128)(unsafe.Pointer(&x))
		*z = complex(s*real(*z), s*imag(*z))
	} else {
		*(*float64)(unsafe.Pointer(&x)) *= s
	}
	return x
}

// Abs2 returns |x|².
func Abs2[T Number](x T) float64 {
	if unsafe.Sizeof(x) == 16 {
		z := *(*complex128)(unsafe.Pointer(&x))
		return real(z)*real(z) + imag(z)*imag(z)
	}
	re := *(*float64)(unsafe.Pointer(&x))
	return re * re
}

// Abs returns |x| without overflow or underflow.
func Abs[T Number](x T) float64 {
	if square := Abs2(x); square > 1e-290 && square < 1e290 {
		return math.Sqrt(square)
	}
	return math.Hypot(Real(x), Imag(x))
}

// Phase returns x/|x|, and 1 for zero.
func Phase[T Number](x T) T {
	size := Abs(x)
	if size == 0 {
		return 1
	}
	if size < 1e-290 { // a subnormal modulus has too few digits to divide by
		return Phase(Scale(0x1p200, x))
	}
	return FromParts[T](Real(x)/size, Imag(x)/size)
}

// Floats views x as its float64 values, real and imaginary parts interleaved.
func Floats[T Number](x []T) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(x))), len(x)*int(unsafe.Sizeof(*new(T))/8))
}

// Normal draws a Gaussian number of unit variance, circular when T is complex.
func Normal[T Number](rng *rand.Rand) T {
	if IsComplex[T]() {
		return FromParts[T](rng.NormFloat64()/math.Sqrt2, rng.NormFloat64()/math.Sqrt2)
	}
	return FromReal[T](rng.NormFloat64())
}
