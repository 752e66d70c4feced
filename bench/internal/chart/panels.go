package chart

import (
	"image"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
)

// Panels are two square pictures, side by side.
type Panels [2]Panel

// A Panel is a picture between two lines of text.
type Panel struct {
	Title, Caption string
	Image          image.Image
}

func (panels Panels) draw(c draw.Canvas) error {
	tiles := draw.Tiles{Rows: 1, Cols: len(panels), PadX: 2 * margin}
	for k, panel := range panels {
		frame, err := plotter.NewLine(plotter.XYs{{X: 0, Y: 0}, {X: 1, Y: 0}, {X: 1, Y: 1}, {X: 0, Y: 1}, {X: 0, Y: 0}})
		if err != nil {
			return err
		}
		p := newPlot(panel.Title)
		p.HideAxes()
		p.X.Label.Text = panel.Caption
		p.Add(plotter.NewImage(panel.Image, 0, 0, 1, 1), frame)

		// The tile is higher than its picture is wide, so the excess is cut off to keep the picture square.
		tile := tiles.At(c, k, 0)
		picture := p.DataCanvas(tile).Size()
		excess := max(picture.Y-picture.X, 0)
		p.Draw(draw.Crop(tile, 0, 0, excess/2, -excess/2))
	}
	return nil
}
