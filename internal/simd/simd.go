package simd

import "github.com/trackerd/trackerd/internal/scalar"

type Matrix[T scalar.Number] struct {
	Rows, Cols, Stride int
	Data               []T
}
func Mul[T scalar.Number](c Matrix[T], alpha float64, a, b Matrix[T], beta float64) { if c.Cols>0 {plainProduct(&c,alpha,&a,false,&b,beta,0)} }
func AdjointMul[T scalar.Number](c Matrix[T], alpha float64, a, b Matrix[T], beta float64) { if c.Cols>0 {plainProduct(&c,alpha,&a,true,&b,beta,0)} }
func MulAdjoint[T scalar.Number](c Matrix[T], alpha float64, a, b Matrix[T], beta float64) { if c.Cols>0 {plainDots(&c,alpha,&a,&b,beta,0)} }
func Dot[T scalar.Number](x,y []T) float64 {return plainDot(scalar.Floats(x),scalar.Floats(y))}
func Combine[T scalar.Number](y []T, alpha float64, x []T, beta float64) {plainCombine(scalar.Floats(y),alpha,scalar.Floats(x),beta)}
