package recycle

import (
	"slices"
	"testing"
)

func TestMemoryComesBackZeroed(t *testing.T) {
	var bin Bin
	sizes := []int{3, 5, 3, 0, 4}
	solve := func() {
		bin.Reclaim()
		slices.Reverse(sizes)
		for _, n := range sizes {
			v := Make[float64](&bin, n)
			if len(v) != n || slices.Contains(v, 1) {
				t.Fatalf("asked for %d zeros, and got %v", n, v)
			}
			for k := range v {
				v[k] = 1
			}
		}
		if a, b := New(&bin, 1), New(&bin, 2); *a != 1 || *b != 2 {
			t.Fatalf("got %d and %d", *a, *b)
		}
	}
	if n := testing.AllocsPerRun(3*maxIdle, solve); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestIdleMemoryGoes(t *testing.T) {
	var bin Bin
	for n := range 100 {
		bin.Reclaim()
		Make[int](&bin, n)
	}
	if kept := len(shelfOf[[]int](&bin).items); kept > maxIdle+1 {
		t.Errorf("the bin holds %d slices", kept)
	}
}

func TestAClosedBinDoesNotGrow(t *testing.T) {
	var bin Bin
	bin.Close()
	Make[int](&bin, 1)
	bin.Reclaim()
	Make[int](&bin, 2)
	if kept := shelfOf[[]int](&bin).items; len(kept) != 1 || len(kept[0].thing) != 2 {
		t.Errorf("the bin holds %v", kept)
	}
}
