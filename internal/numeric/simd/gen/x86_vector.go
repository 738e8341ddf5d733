package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// alongFloats walks x and y together: four vectors at a time, then single vectors, then single numbers.
func (isa x86) alongFloats(x, y, count reg.Register, body func(j int, e extent, x, y operand.Mem)) {
	walk := func(width, bytes int, e extent) {
		whileAtLeast(count, width*bytes/8, func() {
			for j := range width {
				body(j, e, operand.Mem{Base: x, Disp: j * bytes}, operand.Mem{Base: y, Disp: j * bytes})
			}
			build.ADDQ(operand.U32(width*bytes), x)
			build.ADDQ(operand.U32(width*bytes), y)
		})
	}
	walk(4, isa.bytes, whole)
	walk(1, isa.bytes, whole)
	walk(1, 8, single)
}

func loadParam(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// dot emits the sum of x[i]·y[i].
func (isa x86) dot() {
	build.TEXT("dot"+isa.name, build.NOSPLIT, "func(x, y *float64, count int) float64")
	sums := isa.accumulators(1, 4)[0]
	total, spare, ragged := isa.vector(0), isa.vector(1), isa.vector(2)
	isa.zero(ragged)
	isa.alongFloats(loadParam("x"), loadParam("y"), loadParam("count"), func(j int, e extent, x, y operand.Mem) {
		e.load(x, spare)
		if e == single { // which clears the rest of its register
			e.multiplyAdd(y, spare, ragged)
		} else {
			e.multiplyAdd(y, spare, sums[j])
		}
	})
	build.VADDPD(sums[0], sums[1], total)
	build.VADDPD(sums[2], sums[3], spare)
	build.VADDPD(spare, total, total)
	isa.foldToPair(total, spare)
	build.VUNPCKHPD(total.AsX(), total.AsX(), spare.AsX())
	build.VADDSD(ragged.AsX(), total.AsX(), total.AsX())
	build.VADDSD(spare.AsX(), total.AsX(), total.AsX())
	build.VZEROUPPER()
	build.Store(total.AsX(), build.ReturnIndex(0))
	build.RET()
}

// combine emits y = alpha·x + beta·y.
func (isa x86) combine() {
	build.TEXT("combine"+isa.name, build.NOSPLIT, "func(x, y *float64, count int, alpha, beta float64)")
	x, y, count := loadParam("x"), loadParam("y"), loadParam("count")
	alpha, beta, sum := isa.vector(0), isa.vector(1), isa.vector(2)
	build.VBROADCASTSD(operand.NewParamAddr("alpha", 24), alpha)
	build.VBROADCASTSD(operand.NewParamAddr("beta", 32), beta)
	loop := func(readY bool) {
		isa.alongFloats(x, y, count, func(_ int, e extent, x, y operand.Mem) {
			if e == single {
				build.VMULSD(x, alpha.AsX(), sum.AsX())
			} else {
				build.VMULPD(x, alpha, sum)
			}
			if readY {
				e.multiplyAdd(y, beta, sum)
			}
			e.store(sum, y)
		})
		build.VZEROUPPER()
		build.RET()
	}
	// The sign bit is shifted out, so that -0 counts as zero.
	bits := build.GP64()
	build.MOVQ(operand.NewParamAddr("beta", 32), bits)
	build.ADDQ(bits, bits)
	build.JEQ(operand.LabelRef("overwrite"))
	loop(true)
	build.Label("overwrite")
	loop(false)
}
