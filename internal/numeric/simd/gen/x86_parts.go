package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// middleSwap exchanges the middle two of four elements, undoing what the
// lane-wise unpack instructions do to their order.
const middleSwap = operand.U8(0b11011000)

// split emits the four planes of simd.Parts from interleaved complex numbers.
// Like merge it is bound by memory, so AVX-512 machines use it too.
func split() {
	build.TEXT("splitAVX2", build.NOSPLIT, "func(x, planes *float64, planeBytes, vectors int)")
	x, out, planes := loadParam("x"), loadParam("planes"), newStrides(loadParam("planeBytes"), 4)
	first, second, re, im := avx2.vector(0), avx2.vector(1), avx2.vector(2), avx2.vector(3)
	repeat(loadParam("vectors"), func() {
		build.VMOVUPD(operand.Mem{Base: x}, first)
		build.VMOVUPD(operand.Mem{Base: x, Disp: 32}, second)
		build.VUNPCKLPD(second, first, re)
		build.VUNPCKHPD(second, first, im)
		build.VPERMPD(middleSwap, re, re)
		build.VPERMPD(middleSwap, im, im)
		build.VADDPD(re, im, first)
		build.VSUBPD(re, im, second)
		for plane, v := range []operand.Op{re, im, first, second} {
			build.VMOVUPD(v, planes.row(out, plane))
		}
		build.ADDQ(operand.U8(64), x)
		build.ADDQ(operand.U8(32), out)
	})
	build.VZEROUPPER()
	build.RET()
}

// merge emits c = beta·c + (shared + second) + i·(shared + third), from three planes.
func merge() {
	build.TEXT("mergeAVX2", build.NOSPLIT, "func(c, planes *float64, planeBytes, vectors int, beta float64)")
	c, in, planes := loadParam("c"), loadParam("planes"), newStrides(loadParam("planeBytes"), 3)
	beta, re, im, low, high := avx2.vector(0), avx2.vector(1), avx2.vector(2), avx2.vector(3), avx2.vector(4)
	build.VBROADCASTSD(operand.NewParamAddr("beta", 32), beta)
	repeat(loadParam("vectors"), func() {
		build.VMOVUPD(planes.row(in, 0), im)
		build.VADDPD(planes.row(in, 1), im, re)
		build.VADDPD(planes.row(in, 2), im, im)
		build.VUNPCKLPD(im, re, low)
		build.VUNPCKHPD(im, re, high)
		build.VINSERTF128(operand.U8(1), high.AsX(), low, re)
		build.VPERM2F128(operand.U8(0x31), high, low, im)
		for half, v := range []operand.Op{re, im} {
			build.VFMADD231PD(operand.Mem{Base: c, Disp: 32 * half}, beta, v)
			build.VMOVUPD(v, operand.Mem{Base: c, Disp: 32 * half})
		}
		build.ADDQ(operand.U8(64), c)
		build.ADDQ(operand.U8(32), in)
	})
	build.VZEROUPPER()
	build.RET()
}
