package mtx

import (
	"archive/tar"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/saddle/saddle/sparse"
)

// packed returns an archive of names and contents.
func packed(members ...string) string {
	var out strings.Builder
	w := tar.NewWriter(&out)
	for member := range slices.Chunk(members, 2) {
		w.WriteHeader(&tar.Header{Name: member[0], Size: int64(len(member[1]))})
		io.WriteString(w, member[1])
	}
	w.Close()
	return out.String()
}

var (
	matrixText = text("coordinate real symmetric|3 3 4|1 1 4|2 1 -1|2 2 30|3 2 2")
	rhsText    = text("array real general|3 1|1|0|-3")
	otherText  = text("array real general|1 1|7")
)

var archives = map[string]bool{ // whether it has a right-hand side
	packed("k/k.mtx", matrixText): false,
	packed("k/", "", "k/k_x.mtx", otherText, "k/k_b.mtx", rhsText, "k/._k.mtx", "\x00\x05", "k/k.mtx", matrixText, "k/k_coord.mtx", "?"): true,
	packed("./k/k.rb", boeing, "./k/k_A_b.mtx", otherText, "./k/k_b.mtx", rhsText):                                                       true,
	packed("k/k.mtx", matrixText, "k/k_A_b.mtx", otherText):                                                                              false,
	packed("k_b/k_b.mtx", matrixText):                                            false,
	packed("README", "text", "A.MTX.gz", zipped(matrixText), "A_b.mtx", rhsText): true,
}

func TestArchives(t *testing.T) {
	for archive, hasRHS := range archives {
		for _, file := range []string{archive, zipped(archive)} {
			a, b, err := ReadSystem(strings.NewReader(file), nil)
			if err != nil || !mat.Equal(a, threeByThree) || (b != nil) != hasRHS || hasRHS && !mat.Equal(b, itsRHS) {
				t.Errorf("%.12q: %v, %v, %v", archive, a, b, err)
			}
		}
	}
	if _, err := Read(strings.NewReader(packed("k/k.mtx", matrixText, "k/k_b.mtx", "?")), nil); err != nil {
		t.Errorf("a right-hand side that is not wanted: %v", err)
	}
}

func TestBadArchives(t *testing.T) {
	good := packed("k/k.mtx", matrixText, "k/k_b.mtx", rhsText)
	var huge strings.Builder
	tar.NewWriter(&huge).WriteHeader(&tar.Header{Name: "k/k.txt", Size: 1 << 40})
	badChecksum := []byte(zipped(good))
	badChecksum[len(badChecksum)-5]++
	for _, c := range []struct {
		file  string
		kind  error
		cause string
	}{
		{packed("README", "text"), ErrFormat, "k.tgz: the archive has no .mtx"},
		{packed("a.mtx", matrixText, "b.mtx", matrixText), ErrFormat, `"a.mtx" and "b.mtx"`},
		{packed("k/k.mtx", matrixText+"1 1 1"), ErrFormat, "k.tgz(k/k.mtx):7: the file goes on"},
		{packed("k/k.mtx", matrixText, "k/k_b.mtx", otherText), sparse.ErrShape, "k.tgz(k/k_b.mtx):2: the right-hand sides have 1 rows"},
		{packed("k/k.mtx", good), ErrUnsupported, "a tar archive"},
		{good[:540], ErrFormat, "cut short"},
		{good[:1200], ErrFormat, "cut short"},
		{string(badChecksum), ErrFormat, "checksum"},
		{huge.String(), sparse.ErrTooLarge, "unpacks to more than"},
		{packed(slices.Repeat([]string{"a", ""}, maxMembers+1)...), sparse.ErrTooLarge, "members"},
	} {
		if _, _, err := ReadSystem(strings.NewReader(c.file), &Settings{File: "k.tgz"}); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("got %v, want %q", err, c.cause)
		}
	}
}

// FuzzArchive varies both the bytes of an archive and, since few of those changes pass its checksums, its members.
func FuzzArchive(f *testing.F) {
	for archive := range archives {
		f.Add([]byte(archive), "k/k.mtx", matrixText, "k/k_b.mtx", rhsText)
	}
	f.Fuzz(func(t *testing.T, file []byte, name, content, otherName, otherContent string) {
		checkReaders(t, file)
		checkReaders(t, []byte(packed(name, content, otherName, otherContent)))
	})
}
