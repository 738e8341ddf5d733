package doa

import "math/cmplx"

// deadGain is the gain, over that of the strongest channel, below which a channel counts as dead: -30 dB.
const deadGain = 0.0316

// Calibrate returns Options.Response, given what the channels delivered for one
// source toward u. The array must have no calibration of its own. The first live
// channel gets the factor 1, and a dead one 0.
func (a *Array) Calibrate(delivered []complex128, u Vector) []complex128 {
	response, strongest := make([]complex128, a.channels), 0.0
	a.Response(response, u, 1)
	for _, v := range delivered {
		strongest = max(strongest, cmplx.Abs(v))
	}
	var reference complex128
	for k, v := range delivered {
		switch {
		case cmplx.Abs(v) <= deadGain*strongest:
			response[k] = 0
		case reference == 0:
			reference, response[k] = v/response[k], 1
		default:
			response[k] = v / response[k] / reference
		}
	}
	return response
}
