package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// x86 is one vector width. AVX2 and AVX-512 share every line of the generator
// but the few that name a width.
type x86 struct {
	name      string
	bytes     int
	registers int
	spec      reg.Spec
}

var (
	avx2   = x86{"AVX2", 32, 16, reg.S256}
	avx512 = x86{"AVX512", 64, 32, reg.S512}
)

// Vector registers are assigned by hand: operands from the bottom, where the
// VEX-only instructions can reach them, and accumulators from the top.
func (isa x86) vector(i int) reg.VecPhysical {
	return reg.Vector.Lookup(reg.Index(i), isa.spec).(reg.VecPhysical)
}

func (isa x86) zero(v reg.VecPhysical) {
	if isa == avx512 {
		build.VPXORQ(v, v, v)
	} else {
		build.VXORPD(v, v, v)
	}
}

func (isa x86) accumulators(rows, cols int) [][]reg.VecPhysical {
	tile := make([][]reg.VecPhysical, rows)
	for i := range tile {
		for j := range cols {
			v := isa.vector(isa.registers - 1 - i*cols - j)
			isa.zero(v)
			tile[i] = append(tile[i], v)
		}
	}
	return tile
}

func (isa x86) broadcastPair(from operand.Mem, to reg.VecPhysical) {
	if isa == avx512 {
		build.VBROADCASTF32X4(from, to)
	} else {
		build.VBROADCASTF128(from, to)
	}
}

// swapParts exchanges the real and imaginary part of every element.
func (isa x86) swapParts(v reg.VecPhysical) {
	build.VPERMILPD(operand.U8(0x55>>(8-isa.bytes/8)), v, v)
}

// foldToPair adds the 128-bit lanes of v into its lowest.
func (isa x86) foldToPair(v, spare reg.VecPhysical) {
	if isa == avx512 {
		build.VEXTRACTF64X4(operand.U8(1), v, spare.AsY())
		build.VADDPD(spare.AsY(), v.AsY(), v.AsY())
	}
	build.VEXTRACTF128(operand.U8(1), v.AsY(), spare.AsX())
	build.VADDPD(spare.AsX(), v.AsX(), v.AsX())
}

// task addresses the fields of the kernel's argument.
type task struct{ base reg.Register }

func (t task) at(offset int) operand.Mem { return operand.Mem{Base: t.base, Disp: offset} }

func (t task) load(offset int) reg.GPVirtual {
	r := build.GP64()
	build.MOVQ(t.at(offset), r)
	return r
}

// extent is how much of a vector is read and written.
type extent bool

const whole, masked extent = false, true

func (e extent) load(from operand.Mem, to reg.VecPhysical) {
	if e == masked {
		build.VMOVUPD_Z(from, reg.K1, to)
	} else {
		build.VMOVUPD(from, to)
	}
}

// into returns the operands of an instruction that writes to dst.
func (e extent) into(dst operand.Op, sources ...operand.Op) []operand.Op {
	if e == masked {
		sources = append(sources, reg.K1)
	}
	return append(sources, dst)
}

// ifTail emits body for a last, partial vector, on the one width that has masks.
func (isa x86) ifTail(t task, body func()) {
	if isa != avx512 {
		return
	}
	t.unlessZero(taskTail, func() {
		build.KMOVW(t.at(taskTail), reg.K1)
		body()
	})
}

func (t task) unlessZero(offset int, body func()) {
	skip := newLabel("skip")
	build.CMPQ(t.at(offset), operand.U8(0))
	build.JEQ(operand.LabelRef(skip))
	body()
	build.Label(skip)
}

// strides addresses up to six rows from one pointer.
type strides struct{ one, three, five reg.Register }

func newStrides(one reg.Register, rows int) strides {
	s := strides{one: one, three: build.GP64(), five: build.GP64()}
	if rows > 3 {
		build.LEAQ(operand.Mem{Base: one, Index: one, Scale: 2}, s.three)
	}
	if rows > 5 {
		build.LEAQ(operand.Mem{Base: one, Index: one, Scale: 4}, s.five)
	}
	return s
}

func (s strides) row(base reg.Register, i int) operand.Mem {
	switch i {
	case 0:
		return operand.Mem{Base: base}
	case 3:
		return operand.Mem{Base: base, Index: s.three, Scale: 1}
	case 5:
		return operand.Mem{Base: base, Index: s.five, Scale: 1}
	}
	return operand.Mem{Base: base, Index: s.one, Scale: uint8(i)}
}

// byRows starts a kernel and emits body once for each tile height.
func (isa x86) byRows(kernel string, f field, body func(t task, rows int)) {
	build.TEXT(kernel+f.name+isa.name, build.NOSPLIT, "func(t *struct{})")
	t := task{build.GP64()}
	build.MOVQ(operand.NewParamAddr("t", 0), t.base)
	for rows := f.maxRows(); rows > 0; rows-- {
		next := fmt.Sprintf("fewerThan%dRows", rows)
		if rows > 1 {
			build.CMPQ(t.at(taskRows), operand.U8(rows))
			build.JLT(operand.LabelRef(next))
		}
		body(t, rows)
		build.VZEROUPPER()
		build.RET()
		if rows > 1 {
			build.Label(next)
		}
	}
}

// whileAtLeast repeats body, taking step from count each time.
func whileAtLeast(count reg.Register, step int, body func()) {
	top, done := newLabel("tile"), newLabel("narrower")
	build.Label(top)
	build.CMPQ(count, operand.U8(step))
	build.JLT(operand.LabelRef(done))
	body()
	build.SUBQ(operand.U8(step), count)
	build.JMP(operand.LabelRef(top))
	build.Label(done)
}

// repeat runs body count times; count is positive.
func repeat(count reg.Register, body func()) {
	top := newLabel("inner")
	build.Label(top)
	body()
	build.DECQ(count)
	build.JNZ(operand.LabelRef(top))
}

// repeatInPairs is repeat with half the branches, if unroll is set.
func repeatInPairs(count reg.Register, unroll bool, body func()) {
	if !unroll {
		repeat(count, body)
		return
	}
	top, second := newLabel("inner"), newLabel("odd")
	build.INCQ(count)
	build.SHRQ(operand.U8(1), count)
	build.JCC(operand.LabelRef(second))
	build.Label(top)
	body()
	build.Label(second)
	body()
	build.DECQ(count)
	build.JNZ(operand.LabelRef(top))
}
