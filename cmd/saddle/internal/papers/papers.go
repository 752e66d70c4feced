// Package papers holds the main numerical comparison of each method's paper, and sets results beside it.
package papers

import (
	"embed"
	"fmt"
	"strings"
)

// A Comparison is an experiment of a paper.
type Comparison struct {
	Name string
	// Source says where it stands, and Claim what the paper found there.
	Source, Claim string
	// Solvers are the contestants, as the flag -with takes them, and Options apply to all.
	Solvers, Options []string

	table string // the file that lists its models
	// ownCounts says that the table's counts are this experiment's. Otherwise only its names are.
	ownCounts bool
}

// All returns every comparison.
func All() []Comparison {
	const free = "hessian=lbfgs kkt=lsmr preconditioner=jacobi"
	regSQP := []string{"regsqp", "regsqp regsqp_published=yes"}
	return []Comparison{{
		Name: "regsqp", Source: "Arreckx and Orban, Table 1", Claim: "with factors, it solves 103 of 110 by its own test",
		Solvers: regSQP, Options: strings.Fields("hessian=exact kkt=ldl"), table: "regsqp-1", ownCounts: true,
	}, {
		Name: "regsqp-free", Source: "Arreckx and Orban, Table 2", Claim: "with products alone, it solves 67 of 110 by its own test",
		Solvers: regSQP, Options: strings.Fields(free), table: "regsqp-2", ownCounts: true,
	}, {
		Name: "regsqp-2016", Source: "Arreckx and Orban's report of 2016, Table 3", Claim: "it solves all, to 1e-6 of the first residual",
		Solvers: regSQP, Options: strings.Fields(free + " tol=1e-6"), table: "regsqp-2016-3", ownCounts: true,
	}, {
		Name: "pdal", Source: "Armand and Omheni, Figure 1", Claim: "SPDOPT-AL, QP-1 and QP-2 take the fewest evaluations on 75%, 69% and 61% of 108 models",
		Solvers: []string{"pdal", "penalty penalty_fast=yes", "penalty"}, Options: strings.Fields("hessian=exact kkt=ldl"), table: "regsqp-1",
	}, {
		Name: "npsqp", Source: "Gill, Murray, Saunders and Wright, Table 1", Claim: "NPSOL takes 472 iterations and 723 evaluations in all",
		Solvers: []string{"npsqp"}, table: "npsqp-1", ownCounts: true,
	}}
}

// Counts are a solve's iterations, its evaluations of f, and its products with J or Jᵀ. A zero is unknown.
type Counts [3]int

// A Model is a row of a paper's table.
type Model struct {
	Name string
	// Counts are nil if the paper's code failed on it, or if the paper gives none.
	Counts *Counts
}

// Each line of a table has a model's name, and then its Counts if the paper solved it.
//
//go:embed tables
var tables embed.FS

// Models returns the comparison's models, in the paper's order.
func (c *Comparison) Models() (models []Model) {
	text, err := tables.ReadFile("tables/" + c.table + ".txt")
	if err != nil {
		panic(err) // every comparison comes from All
	}
	for line := range strings.Lines(string(text)) {
		var model Model
		var counts Counts
		if _, err := fmt.Sscan(line, &model.Name, &counts[0], &counts[1], &counts[2]); err == nil && c.ownCounts {
			model.Counts = &counts
		}
		models = append(models, model)
	}
	return models
}
