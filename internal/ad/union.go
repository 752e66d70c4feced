package ad

import "slices"

// A union is a set of variables that is emptied in constant time.
type union struct {
	members []int32
	stamp   []int32 // equal to epoch for a member
	epoch   int32
}

func newUnion(n int) *union {
	return &union{stamp: make([]int32, n), epoch: 1}
}

func (u *union) reset() {
	u.members = u.members[:0]
	u.epoch++
}

func (u *union) add(j int32) {
	if u.stamp[j] != u.epoch {
		u.stamp[j] = u.epoch
		u.members = append(u.members, j)
	}
}

func (u *union) addAll(list []int32) {
	for _, j := range list {
		u.add(j)
	}
}

// appendSorted appends the members to dst in increasing order.
func (u *union) appendSorted(dst []int32) []int32 {
	const (
		few    = 16 // so few members are sorted by insertion
		sparse = 16 // members that lie closer together than this are found by a scan
	)
	dst = reserve(dst, len(u.members))
	if len(u.members) <= few {
		first := len(dst)
		for _, j := range u.members {
			k := len(dst)
			for dst = append(dst, j); k > first && dst[k-1] > j; k-- {
				dst[k] = dst[k-1]
			}
			dst[k] = j
		}
		return dst
	}
	lo, hi := slices.Min(u.members), slices.Max(u.members)
	if int(hi-lo)/sparse >= len(u.members) {
		slices.Sort(u.members)
		return append(dst, u.members...)
	}
	for j := lo; j <= hi; j++ {
		if u.stamp[j] == u.epoch {
			dst = append(dst, j)
		}
	}
	return dst
}

// disjointSets holds a parent for each element. The least element of a set is its root.
type disjointSets []int32

func newDisjointSets(n int) disjointSets {
	s := make(disjointSets, n)
	for i := range s {
		s[i] = int32(i)
	}
	return s
}

// find returns the root of i, and halves the path to it.
func (s disjointSets) find(i int32) int32 {
	for s[i] != i {
		s[i] = s[s[i]]
		i = s[i]
	}
	return i
}

func (s disjointSets) join(i, j int32) {
	i, j = s.find(i), s.find(j)
	s[max(i, j)] = min(i, j)
}
