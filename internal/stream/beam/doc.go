// Package beam forms weights w, for the output wᴴx, with unit gain on a wanted
// response a and a null on every other source in a tracked subspace.
//
// The subspace models the covariance as σ²I + E·S·Eᴴ. Once the wanted source is
// taken out of S, the rest is interference, with eigenvectors u and powers s:
//
//	w ∝ a − Σ (1 − (σ²/(σ² + s))²)·u·uᴴa
//
// Without the square this is Capon's beamformer. With it the null on a source is
// as deep as a projection's, while a dimension that holds only noise still costs
// next to nothing. The nulls come from the data, so they need no calibration.
//
// Where the noise has a covariance B, the same holds in whitened coordinates:
// the basis is that of R·y = λ·B·y, and the first term becomes B⁻¹a.
package beam
