package wire

import (
	"slices"
	"time"
)

// Result is the state of a stream after an update. Angles are in radians.
type Result struct {
	Stream string    `json:"stream"`
	Time   time.Time `json:"time,omitzero"`
	// Seq counts the accepted messages that the result includes.
	Seq      uint64 `json:"seq"`
	Samples  int64  `json:"samples"`
	Channels int    `json:"channels"`
	Rank     int    `json:"rank"`
	// Eigenvalues are the Rank largest, descending; Noise is the mean of the others.
	Eigenvalues []float64 `json:"eigenvalues"`
	Noise       float64   `json:"noise"`
	// Angles, ascending, are to the previous result's subspace; Distance is their 2-norm.
	Angles   []float64 `json:"angles"`
	Distance float64   `json:"distance"`
	// ReferenceAngles is nil unless a reference is pinned.
	ReferenceAngles []float64 `json:"reference_angles,omitzero"`
	// ErrorBound bounds the sine of the largest angle to the exact subspace.
	ErrorBound float64 `json:"error_bound"`
	Proven     bool    `json:"proven"`
	Converged  bool    `json:"converged"`
	Solver     string  `json:"solver"`
	Iterations int     `json:"iterations"`
	// Residual is the share of the new samples' energy outside the previous subspace.
	Residual float64 `json:"residual"`
	Alarm    bool    `json:"alarm"`
	// Model is dense or lowrank.
	Model string `json:"model,omitempty"`
	// Skipped and Imputed count, so far, what the setting for missing cells has done.
	Skipped int64 `json:"skipped,omitempty"`
	Imputed int64 `json:"imputed,omitempty"`
	// Directions is nil unless the stream has an array.
	Directions []Direction `json:"directions,omitzero"`
	Spectrum   *Spectrum   `json:"spectrum,omitempty"`
	// Basis is Channels x Rank; column j belongs to eigenvalue j.
	Basis *Block `json:"basis,omitempty"`
}

// Direction is the bearing of one source, in degrees.
type Direction struct {
	Azimuth float64 `json:"azimuth"`
	// Elevation is nil for a line array.
	Elevation *float64 `json:"elevation,omitempty"`
}

// Directions is the payload of a directions subject.
type Directions struct {
	Stream     string      `json:"stream"`
	Seq        uint64      `json:"seq"`
	Directions []Direction `json:"directions"`
}

// Spectrum is the MUSIC spectrum on a grid of degrees.
type Spectrum struct {
	Azimuth []float64 `json:"azimuth"`
	// Elevation is nil for a line array.
	Elevation []float64 `json:"elevation,omitzero"`
	// Power, in dB, has a row for each elevation (one for a line array) and a column for each azimuth.
	Power [][]float64 `json:"power"`
}

// Clone returns a copy that stays valid when the tracker reuses r's memory.
// The spectrum and the elevations, which are never rewritten, are shared.
func (r *Result) Clone() *Result {
	c := *r
	c.Eigenvalues = slices.Clone(r.Eigenvalues)
	c.Angles = slices.Clone(r.Angles)
	c.ReferenceAngles = slices.Clone(r.ReferenceAngles)
	c.Directions = slices.Clone(r.Directions)
	if b := r.Basis; b != nil {
		c.Basis = &Block{IsComplex: b.IsComplex, Real: b.Real.Clone(), Complex: b.Complex.Clone(), Names: b.Names}
	}
	return &c
}

// BoundOf returns r's ErrorBound, or the claim of nothing where that is not a number.
func BoundOf(r *Result) float64 {
	if r.ErrorBound <= 1 {
		return r.ErrorBound
	}
	return 1
}
