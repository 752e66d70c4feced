package chart

import (
	"image"
	"image/color"
	"image/png"
	"io"
	"math"

	"golang.org/x/image/draw"
	imagefont "golang.org/x/image/font"
	"golang.org/x/image/math/fixed"
	"golang.org/x/image/vector"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

const pixelsPerPoint = 2

// WritePNG draws f as a PNG image.
func WritePNG(w io.Writer, f Figure) error {
	r := &raster{pixels: image.NewRGBA(image.Rect(0, 0, pixelsPerPoint*width, pixelsPerPoint*height))}
	if err := drawOn(r, f); err != nil {
		return err
	}
	return png.Encode(w, r.pixels)
}

// raster is a canvas of pixels. Its y runs downwards.
type raster struct {
	pixels   *image.RGBA
	coverage vector.Rasterizer
}

func pixel(q vg.Point) image.Point {
	return image.Pt(int(math.Round(float64(pixelsPerPoint*q.X))), int(math.Round(float64(pixelsPerPoint*(height-q.Y)))))
}

func (r *raster) fill(polygon []vg.Point, ink color.Color) { r.cover([][]vg.Point{polygon}, ink) }

// cover fills the union of some polygons that all turn the same way.
func (r *raster) cover(polygons [][]vg.Point, ink color.Color) {
	var box image.Rectangle
	for _, polygon := range polygons {
		for _, q := range polygon {
			box = box.Union(image.Rectangle{pixel(q), pixel(q)}.Inset(-1))
		}
	}
	if box = box.Intersect(r.pixels.Rect); box.Empty() {
		return
	}
	r.coverage.Reset(box.Dx(), box.Dy())
	for _, polygon := range polygons {
		to := r.coverage.MoveTo
		for _, q := range polygon {
			to(float32(pixelsPerPoint*q.X)-float32(box.Min.X), float32(pixelsPerPoint*(height-q.Y))-float32(box.Min.Y))
			to = r.coverage.LineTo
		}
		r.coverage.ClosePath()
	}
	r.coverage.Draw(r.pixels, box, image.NewUniform(ink), image.Point{})
}

// stroke draws each dash on each segment as a rectangle, a little too long, which closes the corners.
func (r *raster) stroke(line []vg.Point, ink color.Color, thickness vg.Length, dashes []vg.Length) {
	if len(dashes) == 0 {
		dashes = []vg.Length{vg.Length(math.Inf(1))}
	}
	var rectangles [][]vg.Point
	dash, left := 0, dashes[0]
	for k := 1; k < len(line); k++ {
		from, span := line[k-1], line[k].Sub(line[k-1])
		length := vg.Length(math.Sqrt(float64(span.Dot(span))))
		if !(length <= 2*(width+height)) { // it is not on the chart
			continue
		}
		for done := vg.Length(0); done < length; {
			step, direction := min(left, length-done), span.Scale(1/length)
			a, b := from.Add(direction.Scale(done-thickness/4)), from.Add(direction.Scale(done+step+thickness/4))
			if side := at(-direction.Y, direction.X).Scale(thickness / 2); dash%2 == 0 {
				rectangles = append(rectangles, []vg.Point{a.Add(side), b.Add(side), b.Sub(side), a.Sub(side)})
			}
			if left -= step; left > 0 {
				break
			}
			dash++
			done, left = done+step, dashes[dash%len(dashes)]
		}
	}
	r.cover(rectangles, ink)
}

func (r *raster) write(text string, face font.Face, start vg.Point, upright bool) {
	const pointsPerInch = 72
	origin := pixel(start)
	pen := imagefont.Drawer{Dst: r.pixels, Src: image.Black, Face: face.FontFace(pixelsPerPoint * pointsPerInch), Dot: fixed.P(origin.X, origin.Y)}
	if upright {
		pen.Dst, pen.Dot = turned{r.pixels}, fixed.P(-origin.Y, origin.X)
	}
	pen.DrawString(text)
}

// turned is a view of an image in which x runs upwards.
type turned struct{ draw.Image }

func (t turned) Bounds() image.Rectangle {
	size := t.Image.Bounds().Size()
	return image.Rect(1-size.Y, 0, 1, size.X)
}
func (t turned) At(x, y int) color.Color     { return t.Image.At(y, -x) }
func (t turned) Set(x, y int, c color.Color) { t.Image.Set(y, -x, c) }

func (r *raster) show(picture image.Image, frame vg.Rectangle) {
	box := image.Rectangle{pixel(frame.Min), pixel(frame.Max)}.Canon()
	draw.BiLinear.Scale(r.pixels, box, picture, picture.Bounds(), draw.Over, nil)
}
