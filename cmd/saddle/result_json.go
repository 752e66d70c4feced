package main

import (
	"encoding/json"
	"io"
	"math"
	"strconv"

	"github.com/saddle/saddle/nlp"
)

const jsonFlagHelp = "print the result as one JSON object; with print_level=5 the log goes to standard error"

type resultJSON struct {
	Status      nlp.Status      `json:"status"`
	Reason      string          `json:"reason,omitempty"`
	Objective   jsonNumber      `json:"objective"`
	PrimalError jsonNumber      `json:"primal_error"`
	DualError   jsonNumber      `json:"dual_error"`
	SecondOrder bool            `json:"second_order"`
	Violations  []violationJSON `json:"violations,omitempty"`
	Method      nlp.Method      `json:"method"`
	Attempts    []attemptJSON   `json:"attempts"`
	Restarts    []restartJSON   `json:"restarts,omitempty"`
	Iterations  int             `json:"iterations"`
	Counts      countsJSON      `json:"counts"`
	Seconds     float64         `json:"seconds"`

	VariableNames   []string   `json:"variable_names,omitempty"`
	ConstraintNames []string   `json:"constraint_names,omitempty"`
	X               jsonVector `json:"x"`
	Constraints     jsonVector `json:"constraints"`
	Y               jsonVector `json:"y"`
	Z               jsonVector `json:"z"`
}

type violationJSON struct {
	Index    int        `json:"index"`
	Variable bool       `json:"variable"`
	Name     string     `json:"name"`
	Amount   jsonNumber `json:"amount"`
}

type attemptJSON struct {
	Method     nlp.Method `json:"method"`
	Status     nlp.Status `json:"status"`
	Iterations int        `json:"iterations"`
}

type restartJSON struct {
	Remedy    nlp.Remedy `json:"remedy"`
	Iteration int        `json:"iteration"`
}

type countsJSON struct {
	Functions        int `json:"functions"`
	Gradients        int `json:"gradients"`
	Jacobians        int `json:"jacobians"`
	Hessians         int `json:"hessians"`
	JacobianProducts int `json:"jacobian_products"`
	HessianProducts  int `json:"hessian_products"`
	Factorizations   int `json:"factorizations"`
	Solves           int `json:"solves"`
	LinearIterations int `json:"linear_iterations"`
}

// jsonNumber and jsonVector write null for a number that JSON cannot hold.
type (
	jsonNumber float64
	jsonVector []float64
)

func (v jsonNumber) MarshalJSON() ([]byte, error) { return v.appendTo(nil), nil }

func (v jsonNumber) appendTo(b []byte) []byte {
	if math.IsNaN(float64(v)) || math.IsInf(float64(v), 0) {
		return append(b, "null"...)
	}
	return strconv.AppendFloat(b, float64(v), 'g', -1, 64)
}

func (v jsonVector) MarshalJSON() ([]byte, error) {
	b := []byte{'['}
	for k, x := range v {
		if k > 0 {
			b = append(b, ',')
		}
		b = jsonNumber(x).appendTo(b)
	}
	return append(b, ']'), nil
}

func printJSON(w io.Writer, p *nlp.Problem, r *nlp.Result) error {
	out := resultJSON{
		Status: r.Status, Objective: jsonNumber(r.Objective), PrimalError: jsonNumber(r.PrimalError), DualError: jsonNumber(r.DualError),
		SecondOrder: r.SecondOrder, Method: r.Method, Attempts: []attemptJSON{}, Iterations: r.Iterations, Counts: countsJSON(r.Counts), Seconds: r.Elapsed.Seconds(),
		VariableNames: p.VariableNames, ConstraintNames: p.ConstraintNames, X: r.X, Constraints: r.Constraints, Y: r.Y, Z: r.Z,
	}
	if r.Reason != nil {
		out.Reason = r.Reason.Error()
	}
	for _, v := range r.Violations {
		out.Violations = append(out.Violations, violationJSON{v.Index, v.Variable, v.Name, jsonNumber(v.Amount)})
	}
	for _, a := range r.Attempts {
		out.Attempts = append(out.Attempts, attemptJSON{a.Method, a.Status, a.Iterations})
	}
	for _, restart := range r.Restarts {
		out.Restarts = append(out.Restarts, restartJSON(restart))
	}
	return json.NewEncoder(w).Encode(out)
}
