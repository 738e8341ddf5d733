// Package wideband follows the directions of sources that spread over many
// frequencies, such as talkers, from the subspace of each bin.
//
// Averaging the bins' MUSIC spectra finds one talker and blurs several. But speech
// is sparse: for a moment, one talker usually has a bin alone. So each step of
// four frames goes through these stages:
//
//  1. spectra takes the short-time Fourier transform.
//  2. In each bin, subspace looks for three frames whose covariance has rank 1.
//  3. locator finds the direction whose response matches that dominant vector.
//  4. The bin votes for it. A vote weighs more if it fits well, if the array is
//     large in the bin's wavelengths, and if the bin's power has just risen, since
//     a sound arrives before its echoes. evidence sums the votes, and forgets them.
//     Where neighbouring bins show several sources at once, mixture votes for each instead.
//  5. The sources are the peaks of the evidence that chance does not explain.
//
// Votes are kept as direction cosines, in which their errors are nearly Gaussian.
// Each bin also keeps a covariance over the whole memory, which gives the sources'
// powers, and the strongest of which the caller may track.
//
// State changes only a whole step at a time, so nothing depends on how the input was cut.
package wideband
