package chart

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Plot shows series of points, with a legend beside them. It has at least one point, and only
// finite ones, which are positive along a logarithmic axis.
type Plot struct {
	Title  string
	X, Y   Axis
	Series []Series
}

// A Series is drawn as a line, as marks, or as both. Its styles are numbers, which wrap round.
type Series struct {
	Name                string
	Points              []Point
	Color, Dash, Marker int
	Line, Marks         bool
}

// A Point is in the units of the axes.
type Point = plotter.XY

// The colours are Okabe and Ito's, which colour-blind readers can tell apart.
var colors = [...]color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255},
}

const (
	lineWidth  vg.Length = 1.5
	markRadius vg.Length = 3

	// legendRoom is the widest that the legend may be.
	legendRoom = width / 3
)

func (figure *Plot) draw(c draw.Canvas) error {
	p := newPlot(figure.Title)
	grid := plotter.NewGrid()
	grid.Vertical.Color = color.Gray{Y: 225}
	grid.Horizontal.Color = grid.Vertical.Color
	p.Add(grid)

	names, lines := legendNames(figure.Series)
	legend := newLegend(len(names) * lines)
	for k, s := range figure.Series {
		samples, err := s.addTo(p)
		if err != nil {
			return fmt.Errorf("series %s: %w", s.Name, err)
		}
		legend.Add(names[k], samples...)
	}
	figure.X.apply(&p.X)
	figure.Y.apply(&p.Y)

	// The legend stands to the right of the axes, where it hides no data.
	legendWidth := min(legend.Rectangle(c).Size().X, legendRoom)
	axes := draw.Crop(c, textSize+margin, -legendWidth-margin, textSize+margin, 0)
	p.Draw(axes)
	data := p.DataCanvas(axes)
	figure.labelAxes(c, data.Center(), p.X.Label.TextStyle)
	beside := draw.Crop(c, c.Size().X-legendWidth, 0, 0, 0)
	beside.Max.Y = data.Max.Y
	legend.Draw(beside)
	return nil
}

// labelAxes writes the labels along the edges of c, level with the middle of the data. gonum/plot makes room
// for its own labels at the arithmetic middle of an axis, which takes a quarter of a logarithmic one away.
func (figure *Plot) labelAxes(c draw.Canvas, middle vg.Point, style draw.TextStyle) {
	style.XAlign, style.YAlign = draw.XCenter, draw.YBottom
	c.FillText(style, vg.Point{X: middle.X, Y: c.Min.Y}, figure.X.Label)
	style.Rotation, style.YAlign = math.Pi/2, draw.YTop
	c.FillText(style, vg.Point{X: c.Min.X, Y: middle.Y}, figure.Y.Label)
}

// newLegend returns an empty legend whose text is small enough for so many lines to fit on the page.
func newLegend(lines int) plot.Legend {
	const rowsPerLetter = 1.6 // the height of a row with its padding, over the size of its font
	size := min(textSize, (height-titleSize-3*margin)/vg.Length(lines)/rowsPerLetter)
	legend := plot.NewLegend()
	legend.Top, legend.Left = true, true
	legend.TextStyle.Font = sans(size)
	legend.Padding = size / 3
	legend.ThumbnailWidth = 28
	return legend
}

// addTo adds the series to p, and returns what stands for it in a legend.
func (s Series) addTo(p *plot.Plot) ([]plot.Thumbnailer, error) {
	line, marks, err := plotter.NewLinePoints(plotter.XYs(s.Points))
	if err != nil {
		return nil, err
	}
	ink := colors[s.Color%len(colors)]
	var samples []plot.Thumbnailer
	if s.Line {
		line.LineStyle = draw.LineStyle{Color: ink, Width: lineWidth, Dashes: plotutil.Dashes(s.Dash)}
		p.Add(line)
		samples = append(samples, line)
	}
	if s.Marks {
		marks.GlyphStyle = draw.GlyphStyle{Color: ink, Radius: markRadius, Shape: plotutil.Shape(s.Marker)}
		p.Add(marks)
		samples = append(samples, marks)
	}
	return samples, nil
}
