package ipopt

import (
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/saddle/saddle/nlp"
)

// release is the Ipopt whose options and output this dialect follows.
const release = "3.14.15"

// IsName reports whether a program was called as ipopt.
func IsName(path string) bool {
	return strings.TrimSuffix(strings.ToLower(filepath.Base(path)), ".exe") == "ipopt"
}

// Version returns the version line. Clients read its first two words, and the rest says which saddle this is.
func Version(saddle string) string {
	return fmt.Sprintf("Ipopt %s interface of saddle %s (%s/%s)", release, saddle, runtime.GOOS, runtime.GOARCH)
}

// An ending is what Ipopt says of a solve: in its log, and in the .sol file where that differs.
type ending struct{ log, file string }

func endingOf(s nlp.Status, accepted bool) ending {
	switch {
	case accepted:
		return ending{log: "Solved To Acceptable Level."}
	case s == nlp.Optimal:
		return ending{"Optimal Solution Found.", "Optimal Solution Found"}
	case s == nlp.Acceptable:
		return ending{log: "Stopped near a solution, short of the tolerances."}
	case s == nlp.Infeasible:
		return ending{
			"Converged to a point of local infeasibility. Problem may be infeasible.",
			"Converged to a locally infeasible point. Problem may be infeasible.",
		}
	case s == nlp.Unbounded:
		return ending{log: "Iterates diverging; problem might be unbounded."}
	case s == nlp.IterationLimit:
		return ending{log: "Maximum Number of Iterations Exceeded."}
	case s == nlp.TimeLimit:
		return ending{"Maximum CPU time exceeded.", "Maximum CPU Time Exceeded."}
	case s == nlp.Interrupted:
		return ending{"Stopping optimization at current point as requested by user.", "User requested stop."}
	}
	return ending{"Error in step computation!", "Error in step computation."}
}

// PrintInvalid says that an option was refused, in the words that clients look for.
func PrintInvalid(w io.Writer, name string, known bool) {
	what := "It is not a valid option."
	if known {
		what = "Its value is not a valid setting."
	}
	fmt.Fprintf(w, "Read Option: %q. %s\n\nEXIT: Invalid option encountered (OPTION_INVALID).\n", name, what)
}
