package tracker

// readVersion1 turns a version 1 snapshot's account of rounding into the present one. It
// kept the worst case of the additions alone, so the products' and the mean's are added.
func (d *dense[T]) readVersion1(c *codec[T], width int) {
	var typicalShare, worstShare float64 // of a standardised element
	accounts := d.rounding.accounts
	c.floats(&typicalShare, &worstShare)
	c.ints(&d.window.oldest, &d.window.removed)
	for i := range accounts {
		c.floats(&accounts[i].peak)
	}
	d.window.entriesState(c, width)
	_, worstError := d.solver.ReadVersion1(solverCodec(c))

	roundings := weighingRoundings + d.sum.Roundings(batchRows)
	if d.weights.center {
		roundings += 6 * batchRows
	}
	d.rounding.meanSteps = 1
	if d.window.length > 0 {
		d.rounding.meanSteps += 2 * float64(d.window.removed) / float64(d.window.length)
	}
	for i := range accounts {
		a := &accounts[i]
		a.size = d.sizeOf(i)
		a.peak = max(a.peak, a.size)
		if d.standardized {
			a.traffic, a.bound = d.rounding.meanSteps*a.peak, worstShare*a.peak
		} else {
			a.traffic, a.bound = d.rounding.meanSteps*max(a.peak, d.sum.Trace()), worstError
		}
		a.bound += roundings * roundoff * a.traffic
	}
}
