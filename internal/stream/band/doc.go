// Package band cuts narrow bands out of a multichannel signal, real or complex.
//
// Each band is a cascade of FIR filters that are evaluated only at the samples
// kept. The early ones are combs of 3 to 5 taps a sample, which stop only what
// their decimation would fold onto the band; the last gives the band its edges:
//
//	within 0.4 widths of the centre   flat to 0.05 dB
//	at the edges                      -3 dB
//	from 0.625 widths outward         below -66 dB
//
// Filtering by FFT would cost the same for any number of bands, but gonum's
// forward transform alone takes several times as long as eight of these
// cascades: compare BenchmarkForwardFFT with BenchmarkEightBands.
//
// A band yields as many samples a second as it is hertz wide. With -3 dB at the
// edges, white noise then stays white from sample to sample, as the tests of
// rank assume. Where that rate does not divide the last stage's, each sample
// is taken at the instant just before its turn. All channels share the instant,
// so their covariance is unaffected.
//
// The band is shifted so that its point nearest 0 Hz lands on 0 Hz. The mean of
// its samples is therefore the receiver's DC offset, if the band holds that,
// and never a carrier at the band's centre.
//
// A sample is made only from a full window of input. Padding either end with
// zeros would switch every strong neighbour on and off, and spray it into the band.
//
// Every sample is one product of a fixed shape, so the output is the same, bit
// for bit, however the input was cut into blocks.
package band
