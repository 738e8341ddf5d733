package simd

// Widen converts src, as receivers store their samples, into dst, which is as long.
func Widen(dst []float64, src []float32) {
	mustAgree(len(dst) == len(src))
	done := active.widen(dst, src)
	dst = dst[done:]
	for i, v := range src[done:] {
		dst[i] = float64(v)
	}
}
