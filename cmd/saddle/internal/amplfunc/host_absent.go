//go:build static || android || ios || !(linux || darwin) || !(amd64 || arm64)

package amplfunc

import (
	"errors"

	"github.com/saddle/saddle/nlp/ampl"
)

// Supported reports whether this build can load libraries.
const Supported = false

type host struct{ functions map[string]function }

func newHost() (*host, error) {
	return nil, errors.New("this saddle cannot load libraries: that needs Linux or macOS on amd64 or arm64, and a build without the tag static")
}

func (*host) load(string) error                      { return errors.ErrUnsupported }
func (*host) bind(function, []ampl.Argument) rawCall { return nil }
func (*host) close()                                 {}

func exitThroughC(int) {}
