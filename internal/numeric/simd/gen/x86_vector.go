package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// alongVectors walks x and y together, four vectors at a time and then singly.
func (isa x86) alongVectors(x, y, count reg.Register, body func(j int, x, y operand.Mem)) {
	for _, width := range []int{4, 1} {
		whileAtLeast(count, width, func() {
			for j := range width {
				body(j, operand.Mem{Base: x, Disp: j * isa.bytes}, operand.Mem{Base: y, Disp: j * isa.bytes})
			}
			build.ADDQ(operand.U32(width*isa.bytes), x)
			build.ADDQ(operand.U32(width*isa.bytes), y)
		})
	}
}

func loadParam(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// dot emits the sum of x[i]·y[i].
func (isa x86) dot() {
	build.TEXT("dot"+isa.name, build.NOSPLIT, "func(x, y *float64, vectors int) float64")
	sums := isa.accumulators(1, 4)[0]
	total, spare := isa.vector(0), isa.vector(1)
	isa.alongVectors(loadParam("x"), loadParam("y"), loadParam("vectors"), func(j int, x, y operand.Mem) {
		build.VMOVUPD(x, spare)
		build.VFMADD231PD(y, spare, sums[j])
	})
	build.VADDPD(sums[0], sums[1], total)
	build.VADDPD(sums[2], sums[3], spare)
	build.VADDPD(spare, total, total)
	isa.foldToPair(total, spare)
	build.VHADDPD(total.AsX(), total.AsX(), total.AsX())
	build.VZEROUPPER()
	build.Store(total.AsX(), build.ReturnIndex(0))
	build.RET()
}

// combine emits y = alpha·x + beta·y.
func (isa x86) combine() {
	build.TEXT("combine"+isa.name, build.NOSPLIT, "func(x, y *float64, vectors int, alpha, beta float64)")
	x, y, count := loadParam("x"), loadParam("y"), loadParam("vectors")
	alpha, beta, sum := isa.vector(0), isa.vector(1), isa.vector(2)
	build.VBROADCASTSD(operand.NewParamAddr("alpha", 24), alpha)
	build.VBROADCASTSD(operand.NewParamAddr("beta", 32), beta)
	loop := func(readY bool) {
		isa.alongVectors(x, y, count, func(_ int, x, y operand.Mem) {
			build.VMULPD(x, alpha, sum)
			if readY {
				build.VFMADD231PD(y, beta, sum)
			}
			build.VMOVUPD(sum, y)
		})
		build.VZEROUPPER()
		build.RET()
	}
	build.CMPQ(operand.NewParamAddr("beta", 32), operand.U8(0))
	build.JEQ(operand.LabelRef("overwrite"))
	loop(true)
	build.Label("overwrite")
	loop(false)
}
