// Package doa finds directions of arrival from a signal subspace.
//
// A source toward the unit vector u reaches the element at r with the phase
// exp(+j 2π r·u / wavelength). Azimuth runs from +y toward +x and elevation
// from the x-y plane; a line array reports the angle from its broadside.
//
// An Array is the geometry with its receiver. A Finder undoes the receiver's
// calibration, and then searches by one of three methods:
//
//   - ESPRIT, on an evenly spaced line in white noise (esprit.go).
//   - MUSIC, on anything else (music.go). It scans a grid sized to the aperture
//     and climbs from the grid's peaks by Newton's method. While the subspace
//     stays near the one last scanned, it only climbs from its last answer.
//   - Weighted subspace fitting, for coherent paths (paths.go).
//
// Vectors of channels are the rows of matrices throughout. Where the noise has a
// known covariance, responses and subspace are both whitened before they are compared.
package doa
