package ordering

import "github.com/saddle/saddle/internal/vector"

// A search visits a graph breadth first, and builds its rooted level structure. A level set is the vertices at one distance from the root.
type search struct {
	unseen  []bool
	reached []int32 // in order
	bounds  []int32 // level set d of the last spread is reached[bounds[d]:bounds[d+1]]
}

// restart forgets every vertex that was reached.
func (s *search) restart(g *Graph) {
	s.unseen, s.reached = vector.Resize(s.unseen, g.Size()), vector.Resize(s.reached, g.Size())[:0]
	for v := range s.unseen {
		s.unseen[v] = true
	}
}

// from starts a new search, and reaches the component of root.
func (s *search) from(g *Graph, root int32) {
	s.restart(g)
	s.spread(g, root, g.Size())
}

// spread goes on from an unseen root, until its component or at least that many vertices in all are reached.
func (s *search) spread(g *Graph, root int32, enough int) {
	unseen, reached, done := s.unseen, s.reached[:g.Size()], len(s.reached)
	reached[done], unseen[root] = root, false
	s.bounds = append(s.bounds[:0], int32(done))
	for size := done + 1; done < size && done < enough; {
		levelSet := reached[done:size]
		s.bounds, done = append(s.bounds, int32(size)), size
		for _, v := range levelSet {
			for _, u := range g.Neighbours(v) {
				if unseen[u] {
					reached[size], unseen[u] = u, false
					size++
				}
			}
		}
	}
	s.reached = reached[:done]
}

// length returns the number of level sets of the last spread.
func (s *search) length() int { return len(s.bounds) - 1 }

// width returns the size of the largest level set of the last spread.
func (s *search) width() (most int) {
	for d := range s.length() {
		most = max(most, len(s.levelSet(d)))
	}
	return most
}

func (s *search) levelSet(d int) []int32 { return s.reached[s.bounds[d]:s.bounds[d+1]] }
