package nlp

import (
	"github.com/saddle/saddle/internal/enum"
	"github.com/saddle/saddle/nlp/internal/loss"
)

// A Loss says what a residual r costs in a fit. With a scale c and s = (r/c)², that is c²ρ(s).
// Every loss is about r² while |r| is well below c, and the robust ones give larger residuals less say.
type Loss int

const (
	// SquaredLoss is ρ = s: ordinary least squares.
	SquaredLoss = Loss(loss.Squared)
	// HuberLoss is ρ = s up to s = 1, and 2√s − 1 beyond. It is convex in r.
	HuberLoss = Loss(loss.Huber)
	// SoftL1Loss is ρ = 2(√(1 + s) − 1), a smooth form of Huber's.
	SoftL1Loss = Loss(loss.SoftL1)
	// CauchyLoss is ρ = log(1 + s). The pull of an outlier fades with its distance.
	CauchyLoss = Loss(loss.Cauchy)
	// TukeyLoss is the biweight, ρ = (1 − (1 − s)³)/3 up to s = 1, and ⅓ beyond.
	// An outlier has no pull at all, so the fit needs a good start.
	TukeyLoss = Loss(loss.Tukey)
)

// String returns the loss's name, such as "soft-l1".
func (l Loss) String() string { return enum.Name(l, loss.Names()...) }
