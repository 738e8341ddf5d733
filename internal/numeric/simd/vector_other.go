//go:build purego || !amd64

package simd

func (path) dot(x, y []float64) float64 { return plainDot(x, y) }

func (path) combine(y []float64, alpha float64, x []float64, beta float64) {
	plainCombine(y, alpha, x, beta)
}

func (path) split(x, planes []float64, planeSize int) { plainSplit(x, planes, planeSize) }

func (path) merge(c, planes []float64, planeSize int, beta float64) {
	plainMerge(c, planes, planeSize, beta)
}
