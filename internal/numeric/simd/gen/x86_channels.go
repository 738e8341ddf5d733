package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// byChannel emits simd.ByChannel for groups of four samples. Steps are in bytes.
func byChannel(f field) {
	build.TEXT("byChannel"+f.name+"AVX2", build.NOSPLIT, "func(dst, x, factors *float64, dstRow, xRow, channels, groups int) float64")
	dst, x, cursor := loadParam("dst"), loadParam("x"), loadParam("factors")
	dstRow, samples := loadParam("dstRow"), newStrides(loadParam("xRow"), 4)
	squares := avx2.accumulators(1, 2)[0]
	factors := []reg.VecPhysical{avx2.vector(0), avx2.vector(1)}
	conjugate, v, half := avx2.vector(2), avx2.vector(3), avx2.vector(4)
	build.VPCMPEQQ(conjugate, conjugate, conjugate)
	build.VPSLLQ(operand.U8(63), conjugate, conjugate)
	build.VPSLLDQ(operand.U8(8), conjugate, conjugate)
	ahead := build.GP64() // a long block comes from memory, a few kilobytes too late without this
	build.LEAQ(operand.Mem{Base: x, Disp: 4096}, ahead)

	repeat(loadParam("groups"), func() {
		build.VMOVUPD(operand.Mem{Base: cursor}, factors[0])
		if f.parts == 2 { // each factor twice, the second time negated
			build.VPERMPD(operand.U8(0b11111010), factors[0], factors[1])
			build.VPERMPD(operand.U8(0b01010000), factors[0], factors[0])
			build.VXORPD(conjugate, factors[0], factors[0])
			build.VXORPD(conjugate, factors[1], factors[1])
		}
		in, out := build.GP64(), build.GP64()
		build.MOVQ(x, in)
		build.MOVQ(dst, out)
		repeat(loadParam("channels"), func() {
			for part := range f.parts {
				if f.parts == 2 {
					build.VMOVUPD(samples.row(in, 2*part), v.AsX())
					build.VINSERTF128(operand.U8(1), samples.row(in, 2*part+1), v, v)
				} else {
					build.VMOVSD(samples.row(in, 0), v.AsX())
					build.VMOVHPD(samples.row(in, 1), v.AsX(), v.AsX())
					build.VMOVSD(samples.row(in, 2), half.AsX())
					build.VMOVHPD(samples.row(in, 3), half.AsX(), half.AsX())
					build.VINSERTF128(operand.U8(1), half.AsX(), v, v)
				}
				build.VMULPD(v, v, half)
				build.VADDPD(half, squares[part], squares[part])
				build.VMULPD(factors[part], v, v)
				build.VMOVUPD(v, operand.Mem{Base: out, Disp: 32 * part})
			}
			build.PREFETCHT1(operand.Mem{Base: ahead})
			build.ADDQ(operand.U8(32*f.parts), ahead)
			build.ADDQ(operand.U8(8*f.parts), in)
			build.ADDQ(dstRow, out)
		})
		build.LEAQ(operand.Mem{Base: x, Index: samples.one, Scale: 4}, x)
		build.ADDQ(operand.U8(32*f.parts), dst)
		build.ADDQ(operand.U8(32), cursor)
	})
	build.VADDPD(squares[0], squares[1], v)
	avx2.foldToPair(v, half)
	build.VHADDPD(v.AsX(), v.AsX(), v.AsX())
	build.VZEROUPPER()
	build.Store(v.AsX(), build.ReturnIndex(0))
	build.RET()
}
