package input

// A Seat is a partition's place at the reader. Its fields are under the reader's lock.
type Seat struct {
	reader    *Reader
	index     int
	partition Partition
	// served is how far the partition had been served when it joined, when the reader
	// last went back for another, or when it left.
	served Cursor
}

// Join has a partition take the input after a cursor, in the stream of that identity.
// The reader goes back for it if need be, and the other partitions skip what they have had.
func (r *Reader) Join(index int, partition Partition, identity string, from Cursor) *Seat {
	r.mu.Lock()
	defer r.mu.Unlock()
	if identity != r.identity {
		r.dismiss()
	}
	switch {
	case len(r.seats) == 0:
		r.identity, r.cursor = identity, from
		r.interrupt()
	case from.Position < r.cursor.Position:
		for _, s := range r.seats {
			s.served = s.progress()
		}
		r.advance(from)
		r.interrupt()
	case r.shared:
		r.interrupt() // its streams need filters
	}
	r.cursor.Mark = r.cursor.Mark.Later(from.Mark)
	s := &Seat{r, index, partition, from}
	r.seats[index] = s
	return s
}

// Leave stops handing input to the partition. Progress then stays as it is.
func (s *Seat) Leave() {
	s.reader.mu.Lock()
	defer s.reader.mu.Unlock()
	s.leave()
}

func (s *Seat) leave() {
	r := s.reader
	if r.seats[s.index] != s {
		return
	}
	s.served = s.progress()
	delete(r.seats, s.index)
	if len(r.seats) == 0 || r.shared {
		r.interrupt()
	}
}

// Progress returns how far the partition has been given its input.
func (s *Seat) Progress() Cursor {
	s.reader.mu.Lock()
	defer s.reader.mu.Unlock()
	return s.progress()
}

func (s *Seat) progress() Cursor {
	r := s.reader
	if r.seats[s.index] != s || r.cursor.Position < s.served.Position {
		return s.served
	}
	return r.cursor
}

// dismiss empties the seats, because their positions can no longer be trusted.
func (r *Reader) dismiss() {
	for _, s := range r.seats {
		s.leave()
		s.partition.Reexamine()
	}
}

// skip passes over the messages up to a position, which are gone from the input stream.
func (r *Reader) skip(to uint64) {
	var lost uint64
	for _, s := range r.seats {
		switch from := s.progress().Position + 1; {
		case from > to:
		case s.partition.Survives(from, to):
			lost = max(lost, to+1-from)
		default:
			s.leave()
		}
	}
	r.host.Dropped(lost)
	r.advance(Cursor{Position: to, Time: r.cursor.Time})
}
