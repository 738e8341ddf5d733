// Complex products need no rescue of infinities, which would keep them from being inlined.
#pragma GCC optimize("cx-limited-range")

#include <cblas.h>
#include <complex.h>
#include <lapack.h>
#include <math.h>
#include <string.h>

#include "peers.h"

#define COMPLEX 0
#include "field.h"
#include "dense.h"
#include "streaming.h"

#undef COMPLEX
#define COMPLEX 1
#include "field.h"
#include "dense.h"
#include "streaming.h"

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX__)
#define LANES 4
#else
#define LANES 2
#endif

double multiply_adds(long rounds) {
	enum { CHAINS = 12 };
	typedef double vector __attribute__((vector_size(8 * LANES)));
	static volatile double opaque = 0.5;
	vector sums[CHAINS], half = (vector){0} + opaque;
	for (int i = 0; i < CHAINS; i++) sums[i] = half + i;
	for (long round = 0; round < rounds; round++) {
#pragma GCC unroll 12
		for (int i = 0; i < CHAINS; i++) sums[i] = sums[i] * half + half;
	}
	for (int i = 1; i < CHAINS; i++) sums[0] += sums[i];
	volatile vector kept = sums[0];
	(void)kept;
	return 2.0 * LANES * CHAINS * rounds;
}
