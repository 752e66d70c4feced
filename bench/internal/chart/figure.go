// Package chart describes the figures of the benchmarks, and has gonum/plot draw them.
package chart

import (
	"io"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Lengths are in points.
const (
	width, height vg.Length = 680, 380
	margin        vg.Length = 8
	textSize      vg.Length = 10
	titleSize     vg.Length = 12
)

// dotsPerInch gives a PNG image two pixels to the point.
const dotsPerInch = 144

// A Figure is a [*Plot] or [Panels].
type Figure interface{ draw(draw.Canvas) error }

// WriteSVG draws f as an SVG image.
func WriteSVG(w io.Writer, f Figure) error { return write(w, f, vgsvg.New(width, height)) }

// WritePNG draws f as a PNG image.
func WritePNG(w io.Writer, f Figure) error {
	pixels := vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsPerInch))
	return write(w, f, vgimg.PngCanvas{Canvas: pixels})
}

func write(w io.Writer, f Figure, file vg.CanvasWriterTo) error {
	page := draw.New(file)
	page.SetColor(plot.New().BackgroundColor)
	page.Fill(page.Rectangle.Path())
	if err := f.draw(draw.Crop(page, margin, -margin, margin, -margin)); err != nil {
		return err
	}
	_, err := file.WriteTo(w)
	return err
}

// newPlot returns an empty plot whose text is all in one sans-serif font.
func newPlot(title string) *plot.Plot {
	p := plot.New()
	p.Title.Text = title
	p.Title.Padding = margin
	p.Title.TextStyle.Font = sans(titleSize)
	for _, axis := range [...]*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font = sans(textSize)
		axis.Tick.Label.Font = sans(textSize)
	}
	return p
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}
