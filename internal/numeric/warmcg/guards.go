package warmcg

import "math"

// Where the spectrum slopes, λ(p+1) is close to λ(p), and no cheap preconditioner
// tells their eigenvectors apart. Guard vectors are further rows of Y that follow
// the next few eigenvectors, roughly. The Rayleigh-Ritz step then separates the
// close ones, and the iteration is left with the wide gap beyond the last guard.

// A dense solve adds guards if λ(p+1) is further than guardedShare from the noise
// toward λ(p), and a warm one drops them if it is less than half as far.
const guardedShare = 0.3

// mostGuards returns how many guards a solver may keep. On a 1/k spectrum the
// cost is least, and flat, between a quarter and half of the rank.
func mostGuards(size, rank int) int {
	const fewestGuards = 2
	if rank == 0 {
		return 0
	}
	return min(max((3*rank+4)/8, fewestGuards), size-rank-1)
}

// share returns where a value lies, from 0 at the noise to 1 at the weakest Ritz value.
func share(value, noise, weakest float64) float64 {
	if value >= weakest {
		return 1
	}
	if value <= noise {
		return 0
	}
	return (value - noise) / (weakest - noise)
}

// withGuards adds the guards to the moving rows in the first iteration, which
// keeps them up with A, and later while the first is too rough to locate λ(p+1).
func (r *ritzPairs[T]) withGuards(moving span, iteration int) span {
	if r.guards().empty() {
		return moving
	}
	first := r.values[r.rank]
	rise := r.residuals[r.rank] / max(first-r.meanBeyond(r.y.Rows), math.Sqrt(r.residuals[r.rank]))
	if iteration == 0 || rise > 0.1*(r.weakest()-first) {
		moving.to = r.y.Rows
	}
	return moving
}

// guardsIdle reports whether there are guards that the spectrum has ceased to need.
func (r *ritzPairs[T]) guardsIdle() bool {
	return !r.guards().empty() && share(r.values[r.rank], r.noise(), r.weakest()) < guardedShare/2
}

func (s *Solver[T]) dropGuards() {
	s.ritz.shape(s.Rank(), 0)
	s.search.shape(&s.ritz)
}
