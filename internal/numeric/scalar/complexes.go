package scalar

import "unsafe"

// Complexes views interleaved real and imaginary parts as complex numbers. It undoes Floats.
func Complexes(parts []float64) []complex128 {
	return unsafe.Slice((*complex128)(unsafe.Pointer(unsafe.SliceData(parts))), len(parts)/2)
}
