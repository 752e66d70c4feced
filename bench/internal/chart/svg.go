package chart

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"
	"strings"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// WriteSVG draws f as an SVG image.
func WriteSVG(w io.Writer, f Figure) error {
	s := new(svg)
	fmt.Fprintf(s, `<svg width="%[1]dpt" height="%[2]dpt" viewBox="0 0 %[1]d %[2]d" font-family="Liberation Sans, Arial, sans-serif" `+
		`stroke-linejoin="round" xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink">`+"\n", width, height)
	if err := drawOn(s, f); err != nil {
		return err
	}
	s.WriteString("</svg>\n")
	_, err := s.WriteTo(w)
	return err
}

// svg is a canvas of text. Its y runs downwards.
type svg struct{ bytes.Buffer }

func hex(ink color.Color) string {
	c := color.RGBAModel.Convert(ink).(color.RGBA)
	return fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B)
}

func (s *svg) open(element string, points []vg.Point) {
	fmt.Fprintf(s, `<%s points="`, element)
	for _, q := range points {
		fmt.Fprintf(s, "%.2f,%.2f ", q.X, height-q.Y)
	}
}

func (s *svg) fill(polygon []vg.Point, ink color.Color) {
	s.open("polygon", polygon)
	fmt.Fprintf(s, `" fill="%s"/>`+"\n", hex(ink))
}

func (s *svg) stroke(line []vg.Point, ink color.Color, thickness vg.Length, dashes []vg.Length) {
	s.open("polyline", line)
	if len(dashes) > 0 {
		fmt.Fprintf(s, `" stroke-dasharray="%s`, strings.Trim(fmt.Sprint(dashes), "[]"))
	}
	fmt.Fprintf(s, `" fill="none" stroke="%s" stroke-width="%g"/>`+"\n", hex(ink), thickness)
}

func (s *svg) write(text string, face font.Face, start vg.Point, upright bool) {
	x, y := start.X, height-start.Y
	if fmt.Fprintf(s, `<text x="%.2f" y="%.2f" font-size="%.3g"`, x, y, face.Font.Size); upright {
		fmt.Fprintf(s, ` transform="rotate(-90 %.2f %.2f)"`, x, y)
	}
	s.WriteByte('>')
	for _, c := range text {
		switch {
		case c < ' ' || c == 0xfffe || c == 0xffff: // XML has no way to write these
			s.WriteRune('\ufffd')
		case c == '<' || c == '>' || c == '&':
			fmt.Fprintf(s, "&#%d;", c)
		default:
			s.WriteRune(c)
		}
	}
	s.WriteString("</text>\n")
}

func (s *svg) show(picture image.Image, frame vg.Rectangle) {
	var file bytes.Buffer
	if png.Encode(&file, picture) != nil { // it is empty
		return
	}
	fmt.Fprintf(s, `<image x="%.2f" y="%.2f" width="%.2f" height="%.2f" xlink:href="data:image/png;base64,%s"/>`+"\n",
		frame.Min.X, height-frame.Max.Y, frame.Size().X, frame.Size().Y, base64.StdEncoding.EncodeToString(file.Bytes()))
}
