package chart

import (
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot/vg"
)

// A Plot has at least one point, and only finite ones, positive along a logarithmic axis.
type Plot struct {
	Title  string
	X, Y   Axis
	Series []Series
}

// An Axis with a zero Max takes its range from the points.
type Axis struct {
	Label    string
	Log      bool
	Min, Max float64
}

// A Series is drawn as a line, as marks, or as both. Its styles are numbers, which wrap round.
type Series struct {
	Name                string
	Points              []Point
	Color, Dash, Marker int
	Line, Marks         bool
}

// A Point is in the units of the axes.
type Point struct{ X, Y float64 }

// The colours are Okabe and Ito's, which colour-blind readers can tell apart.
var (
	colors = [...]color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
		{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255}}
	dashes  = [...][]vg.Length{nil, {6, 3}, {2, 2}, {8, 2, 2, 2}, {4, 5}}
	corners = [...]int{16, 3, 4, 5}
)

func (plot *Plot) draw(p pen) {
	frame := vg.Rectangle{Min: at(62, 44), Max: at(width-160, height-32)}
	x, y := plot.X.fit(plot.Series, func(q Point) float64 { return q.X }), plot.Y.fit(plot.Series, func(q Point) float64 { return q.Y })
	across := func(v float64) vg.Length { return frame.Min.X + x.share(v)*frame.Size().X }
	up := func(v float64) vg.Length { return frame.Min.Y + y.share(v)*frame.Size().Y }

	rule := color.Gray{Y: 225}
	for _, v := range x.ticks() {
		p.stroke(through(at(across(v), frame.Min.Y), at(across(v), frame.Max.Y)), rule, 0.5, nil)
		p.text(label(v), at(across(v), frame.Min.Y-14), centered, textSize, width)
	}
	for _, v := range y.ticks() {
		p.stroke(through(at(frame.Min.X, up(v)), at(frame.Max.X, up(v))), rule, 0.5, nil)
		p.text(label(v), at(frame.Min.X-5, up(v)-3), flushRight, textSize, width)
	}
	p.stroke(outline(frame), color.Gray{Y: 96}, 0.5, nil)
	middle := frame.Min.Add(frame.Max).Scale(0.5)
	p.text(plot.Title, at(middle.X, frame.Max.Y+12), centered, titleSize, frame.Size().X)
	p.text(x.Label, at(middle.X, 12), centered, textSize, width)
	p.upright(y.Label, at(18, middle.Y))

	step := min(15, frame.Max.Y/vg.Length(len(plot.Series)))
	for k, s := range plot.Series {
		points := make([]vg.Point, len(s.Points))
		for i, q := range s.Points {
			points[i] = at(across(q.X), up(q.Y))
		}
		s.draw(p, points, points)

		key := at(frame.Max.X+24, frame.Max.Y-6-step*vg.Length(k))
		s.draw(p, []vg.Point{key.Sub(at(14, 0)), key.Add(at(14, 0))}, []vg.Point{key})
		p.text(s.Name, key.Add(at(19, -3)), flushLeft, min(textSize, step), width-key.X-22)
	}
}

func (s *Series) draw(p pen, line, marks []vg.Point) {
	ink := colors[s.Color%len(colors)]
	if s.Line {
		p.stroke(line, ink, 1.5, dashes[s.Dash%len(dashes)])
	}
	if !s.Marks {
		return
	}
	polygon := make([]vg.Point, corners[s.Marker%len(corners)])
	radius := 2.3 + 5/vg.Length(len(polygon))
	for _, center := range marks {
		for k := range polygon {
			sin, cos := math.Sincos(2 * math.Pi * float64(k) / float64(len(polygon)))
			polygon[k] = center.Add(at(vg.Length(sin), vg.Length(cos)).Scale(radius))
		}
		p.fill(polygon, ink)
	}
}

// fit returns the axis with a range that holds the points, and a margin.
func (a Axis) fit(series []Series, coordinate func(Point) float64) Axis {
	if a.Max != 0 {
		return a
	}
	low, high := math.Inf(1), math.Inf(-1)
	for _, s := range series {
		for _, q := range s.Points {
			low, high = min(low, coordinate(q)), max(high, coordinate(q))
		}
	}
	if a.Log {
		margin := max(1.6, math.Exp(0.04*(math.Log(high)-math.Log(low))))
		a.Min, a.Max = low/margin, min(high*margin, math.MaxFloat64)
	} else {
		margin := max(0.5, 0.02*(high-low))
		a.Min, a.Max = low-margin, high+margin
	}
	return a
}

// share returns how far along the axis v lies.
func (a Axis) share(v float64) vg.Length {
	if a.Log {
		return vg.Length((math.Log(v) - math.Log(a.Min)) / (math.Log(a.Max) - math.Log(a.Min)))
	}
	return vg.Length((v - a.Min) / (a.Max - a.Min))
}

// ticks returns up to about ten round numbers on the axis.
func (a Axis) ticks() (ticks []float64) {
	add := func(v float64) {
		if a.Min <= v && v <= a.Max {
			ticks = append(ticks, v)
		}
	}
	if !a.Log {
		step := roundStep((a.Max - a.Min) / 10)
		if a.Max-a.Min > 2 {
			step = max(step, 1) // such an axis counts things
		}
		for k := math.Floor(a.Min / step); k*step <= a.Max; k++ {
			add(k * step)
		}
		return ticks
	}
	low, high := math.Log10(a.Min), math.Log10(a.Max)
	step := max(1, roundStep((high-low)/10))
	for power := step * math.Floor(low/step); power <= high; power += step {
		decade := math.Pow(10, power)
		if add(decade); high-low < 3 {
			add(2 * decade)
			add(5 * decade)
		}
	}
	return ticks
}

// roundStep returns the least of 1, 2 and 5 times a power of ten that is at least v.
func roundStep(v float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(v)))
	for _, factor := range [...]float64{1, 2, 5} {
		if factor*decade >= v {
			return factor * decade
		}
	}
	return 10 * decade
}

func label(v float64) string { return strconv.FormatFloat(v, 'g', 6, 64) }
