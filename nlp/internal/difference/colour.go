package difference

import "github.com/saddle/saddle/sparse"

// Colours returns the number of evaluations in a forward difference of the pattern.
func Colours(pattern *sparse.Pattern) int { return len(colourColumns(pattern)) }

// colourColumns groups the columns so that none in a group have a row in common (Curtis, Powell and Reid).
func colourColumns(pattern *sparse.Pattern) (colours [][]column) {
	columns := columnsOf(pattern)
	colour := make([]int32, len(columns))
	var takenFor []int // one more than the last variable that could not have each colour
	for v, c := range columns {
		if len(c.rows) == 0 {
			continue
		}
		taken := 0
		for _, i := range c.rows {
			for _, u := range pattern.Row(int(i)) {
				if int(u) >= v {
					break
				}
				if takenFor[colour[u]] != v+1 {
					takenFor[colour[u]] = v + 1
					taken++
				}
			}
			if taken == len(takenFor) {
				break // as after the first row of a dense matrix
			}
		}
		for int(colour[v]) < len(takenFor) && takenFor[colour[v]] == v+1 {
			colour[v]++
		}
		if int(colour[v]) == len(takenFor) {
			takenFor, colours = append(takenFor, 0), append(colours, nil)
		}
		colours[colour[v]] = append(colours[colour[v]], c)
	}
	return colours
}

func columnsOf(pattern *sparse.Pattern) []column {
	m, n := pattern.Dims()
	start, index := pattern.Raw()
	counts := make([]int, n)
	for _, v := range index {
		counts[v]++
	}
	columns := make([]column, n)
	rows, slots := make([]int32, len(index)), make([]int32, len(index))
	for v, count := range counts {
		columns[v] = column{variable: v, rows: rows[:0:count], slots: slots[:0:count]}
		rows, slots = rows[count:], slots[count:]
	}
	for i := range int32(m) {
		for k := start[i]; k < start[i+1]; k++ {
			c := &columns[index[k]]
			c.rows, c.slots = append(c.rows, i), append(c.slots, k)
		}
	}
	return columns
}
