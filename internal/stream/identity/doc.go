// Package identity numbers the directions of successive results, so that a
// source keeps its number as it moves, crosses another or briefly fades.
//
// Each source has a track: a straight line fitted by weighted least squares to
// where it has been. A result's directions go to the tracks that predicted them
// best, and a direction that none predicted starts a track with a new number.
//
// Nothing here knows how fast sources move, so a track forgets its past by
// distance and not by time: as it travels, and as it is surprised. Two sources
// within a beamwidth are measured poorly or as one, so their directions then
// count for little, and both tracks coast through the crossing.
package identity
