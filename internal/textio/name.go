package textio

import (
	"path/filepath"
	"strings"
)

// SplitName returns a file's name without its folder and its endings, and the format that those stand for.
func SplitName(path string) (stem string, f Format) {
	stem = filepath.Base(path)
	if strings.EqualFold(filepath.Ext(stem), ".gz") {
		stem = stem[:len(stem)-len(".gz")]
	}
	ending := filepath.Ext(stem)
	switch strings.ToLower(ending) {
	case ".nl":
		f = NL
	case ".mps", ".qps":
		f = MPS
	case ".mtx", ".mm":
		f = MatrixMarket
	case ".rb", ".hb", ".rsa", ".rua", ".psa":
		f = RutherfordBoeing
	case ".tar", ".tgz":
		f = Tar
	}
	if strings.HasPrefix(stem, "._") { // macOS keeps another file's attributes under such a name
		f = Unknown
	}
	return strings.TrimSuffix(stem, ending), f
}
