// Package chart draws line plots and pictures, with gonum/plot's geometry and font metrics.
//
// It has its own axes and canvases, because gonum/plot's parse fonts and build tables when
// a program starts, which takes as long as a small solve.
package chart

import (
	"image"
	"image/color"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"golang.org/x/image/font/opentype"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// Lengths are in points.
const (
	width, height = 680, 380
	textSize      = 10
	titleSize     = 12
)

// A Figure is a [*Plot] or [Panels].
type Figure interface{ draw(pen) }

// A canvas has its origin at the bottom left.
type canvas interface {
	fill(polygon []vg.Point, ink color.Color)
	stroke(line []vg.Point, ink color.Color, thickness vg.Length, dashes []vg.Length)
	// write starts text on its baseline. Upright text runs upwards.
	write(text string, face font.Face, start vg.Point, upright bool)
	show(picture image.Image, frame vg.Rectangle)
}

func drawOn(c canvas, f Figure) error {
	glyphs, err := opentype.Parse(liberationsansregular.TTF)
	if err == nil {
		c.fill(outline(vg.Rectangle{Max: at(width, height)}), color.White)
		f.draw(pen{c, glyphs})
	}
	return err
}

// A pen is a canvas with a font.
type pen struct {
	canvas
	glyphs *opentype.Font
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
	s, face := p.fit(s, size, room)
	p.write(s, face, at(where.X-vg.Length(a)*face.Width(s), where.Y), false)
}

// upright writes s upwards, centred on where.
func (p pen) upright(s string, where vg.Point) {
	s, face := p.fit(s, textSize, height)
	p.write(s, face, at(where.X, where.Y-face.Width(s)/2), true)
}

func (p pen) fit(s string, size, room vg.Length) (string, font.Face) {
	face := font.Face{Font: font.Font{Size: size}, Face: p.glyphs}
	for letters := []rune(s); face.Width(s) > room && len(letters) > 0; {
		letters = letters[:min(len(letters)-1, 200)]
		s = string(letters) + "…"
	}
	return s, face
}

func through(points ...vg.Point) []vg.Point { return points }

func outline(r vg.Rectangle) []vg.Point {
	return through(r.Min, at(r.Max.X, r.Min.Y), r.Max, at(r.Min.X, r.Max.Y), r.Min)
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
		p.show(panel.Image, frame)
		p.stroke(outline(frame), color.Gray{Y: 96}, 0.5, nil)
		p.text(panel.Title, at(middle, bottom+side+10), centered, titleSize, side)
		p.text(panel.Caption, at(middle, bottom-16), centered, textSize, side)
	}
}
