// Package chart draws line plots and pictures on gonum/plot's canvases.
//
// It lays out its own axes, because gonum/plot's root package parses twelve fonts
// when a program starts, which takes as long as a small solve. Here they are
// parsed when the first chart is drawn.
package chart

import (
	"image"
	"image/color"
	"io"
	"math"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/font/liberation"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Lengths are in points.
const (
	width, height = 680, 380
	textSize      = 10
	titleSize     = 12
)

// A Figure is a [*Plot] or [Panels].
type Figure interface{ draw(pen) }

// WriteSVG draws f as an SVG image.
func WriteSVG(w io.Writer, f Figure) error { return write(w, f, vgsvg.New(width, height)) }

// WritePNG draws f as a PNG image.
func WritePNG(w io.Writer, f Figure) error {
	return write(w, f, vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(144))})
}

func write(w io.Writer, f Figure, canvas vg.CanvasWriterTo) error {
	p := pen{canvas, font.NewCache(liberation.Collection())}
	p.SetColor(color.White)
	p.Fill(vg.Rectangle{Max: at(width, height)}.Path())
	f.draw(p)
	_, err := canvas.WriteTo(w)
	return err
}

// A pen is a canvas with fonts.
type pen struct {
	vg.Canvas
	fonts *font.Cache
}

func at(x, y vg.Length) vg.Point { return vg.Point{X: x, Y: y} }

// An anchor is the share of a text's width that lies left of its position.
type anchor vg.Length

const (
	flushLeft  anchor = 0
	centered   anchor = 0.5
	flushRight anchor = 1
)

// text writes s on the baseline through where, cut short if it is wider than room.
func (p pen) text(s string, where vg.Point, a anchor, size, room vg.Length) {
	face := p.fonts.Lookup(font.Font{Typeface: "Liberation", Variant: "Sans"}, size)
	for letters := []rune(s); face.Width(s) > room && len(letters) > 0; {
		letters = letters[:min(len(letters)-1, 200)]
		s = string(letters) + "…"
	}
	p.SetColor(color.Black)
	p.FillString(face, at(where.X-vg.Length(a)*face.Width(s), where.Y), s)
}

func (p pen) upright(s string, where vg.Point) {
	p.Push()
	p.Translate(where)
	p.Rotate(math.Pi / 2)
	p.text(s, at(0, 0), centered, textSize, height)
	p.Pop()
}

func (p pen) stroke(path vg.Path, ink color.Color, thickness vg.Length, dashes []vg.Length) {
	p.SetColor(ink)
	p.SetLineWidth(thickness)
	p.SetLineDash(dashes, 0)
	p.Stroke(path)
}

func through(points ...vg.Point) (path vg.Path) {
	for k, point := range points {
		if k == 0 {
			path.Move(point)
		} else {
			path.Line(point)
		}
	}
	return path
}

// Panels are two square pictures, side by side.
type Panels [2]Panel

// A Panel is a picture between two lines of text.
type Panel struct {
	Title, Caption string
	Image          image.Image
}

func (panels Panels) draw(p pen) {
	const side, bottom = 320, 30
	for k, panel := range panels {
		middle := vg.Length(1+2*k) * width / 4
		frame := vg.Rectangle{Min: at(middle-side/2, bottom), Max: at(middle+side/2, bottom+side)}
		p.DrawImage(frame, panel.Image)
		p.stroke(frame.Path(), color.Gray{Y: 96}, 0.5, nil)
		p.text(panel.Title, at(middle, bottom+side+10), centered, titleSize, side)
		p.text(panel.Caption, at(middle, bottom-16), centered, textSize, side)
	}
}
