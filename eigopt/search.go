package eigopt

import (
	"cmp"
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// search goes on until visit returns an error, or nothing helps.
func (p *problem[T]) search(start []float64) error {
	at, err := p.evaluate(start)
	if err != nil {
		return err
	}
	at.decompose()
	size := matrix.Norm(at.a)
	p.leastSize = scalar.Epsilon * scalar.Epsilon * size
	spread := cmp.Or(max(at.values[0]-at.values[p.order-1], 1e-3*size), 1)
	e := envelope[T]{problem: p, width: spread / 10, centre: matrix.New[T](p.order, p.order), radius: spread}
	// Where the solution is degenerate, only a wide envelope rounds little enough to finish.
	for goal := math.Inf(1); ; goal = p.best.distance() / 2 {
		if err := e.narrow(at); err != nil || !(p.best.distance() < goal) {
			return err
		}
		at, e.centre, e.width = p.best.point, p.best.dual, p.best.size/100
	}
}

func (p *problem[T]) record(it *iterate[T]) error {
	if p.best == nil || it.distance() < p.best.distance() {
		p.best = it
	}
	if p.lowest == nil || it.values[0] < p.lowest.values[0] {
		p.lowest = it
	}
	return p.visit(it)
}

// narrow repeats a round until the envelope's rounding is as large as the error.
// A round minimises the envelope, tries the quadratic programme from there, and
// moves the envelope's centre to the new dual.
func (e *envelope[T]) narrow(at *point[T]) error {
	here, err := e.certify(at, e.splitAt(at))
	for before := math.Inf(1); err == nil; here, err = e.resume(here) {
		if e.best == nil || here.distance() < before {
			err = e.record(here)
		}
		if err != nil || !(e.rounding(here) <= min(e.best.distance(), 1e-3)) {
			break
		}
		here, err = e.minimize(here)
		if err == nil {
			err = e.programme(here)
		}
		if err != nil {
			break
		}
		// A narrow envelope is hard to minimise, so the width stays while it serves.
		if !(here.distance() < before/2) {
			e.width /= 4
		}
		e.width, e.centre, before = min(e.width, here.size), here.dual, here.distance()
	}
	return err
}

// resume begins a round from the last point or the lowest, whichever has the lower
// envelope. That is below the largest eigenvalue, so the run ends no higher than any point seen.
func (e *envelope[T]) resume(last *iterate[T]) (*iterate[T], error) {
	s, other := e.splitAt(last.point), e.splitAt(e.lowest.point)
	if e.value(e.lowest.point, other) < e.value(last.point, s)-e.width {
		return e.certify(e.lowest.point, other)
	}
	return e.certify(last.point, s)
}
