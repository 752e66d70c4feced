//go:build mumps

package mumps

/*
#cgo pkg-config: ompi-c
#cgo LDFLAGS: -ldmumps
#include <dmumps_c.h>
#include <mpi.h>
#include <stdlib.h>

// MPI's constants are macros, which Go cannot name.

static int start(void) {
  int started, level;
  MPI_Initialized(&started);
  if (started) MPI_Query_thread(&level);
  else MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &level);
  return level >= MPI_THREAD_SERIALIZED;
}

static void locate(int *rank, int *size) {
  MPI_Comm_rank(MPI_COMM_WORLD, rank);
  MPI_Comm_size(MPI_COMM_WORLD, size);
}

static void broadcast(int *message, int length) { MPI_Bcast(message, length, MPI_INT, 0, MPI_COMM_WORLD); }

static int communicator(int shared) { return MPI_Comm_c2f(shared ? MPI_COMM_WORLD : MPI_COMM_SELF); }
*/
import "C"

import (
	"fmt"
	"os"
	"runtime"
	"sync"
	"unsafe"
)

// A job is a step of MUMPS, by its own number.
type job C.int

const (
	create    job = -1
	destroy   job = -2
	quit      job = 0 // ours: it releases the other ranks
	analyze   job = 1
	factorize job = 2
	solve     job = 3
)

// world mirrors the state of MPI, which is global to the process.
var world struct {
	sync.Mutex
	started, finished bool
	rank, size        C.int
	shared            bool // the other ranks are listening
	instances         C.int
	mainThread        chan func() // runs what MPI allows only on the thread that started it
}

// Run calls work on rank 0, while the other ranks serve the solvers that it uses.
// It returns on every rank once work has returned or panicked, and then ends MPI
// for good. Call it once, from main. Without mpirun it simply calls work.
func Run(work func()) error {
	world.Lock()
	var err error
	if launched() {
		err = start()
	}
	world.shared = world.size > 1
	world.Unlock()
	if err != nil {
		return err
	}
	defer finish()
	if world.rank == 0 {
		work()
	} else {
		serve()
	}
	return nil
}

// Ranks returns the number of processes that share each factorization.
func Ranks() int {
	world.Lock()
	defer world.Unlock()
	if world.shared {
		return int(world.size)
	}
	return 1
}

// launched reports whether mpirun, or a scheduler, started this process.
func launched() bool {
	return os.Getenv("OMPI_COMM_WORLD_SIZE")+os.Getenv("PMIX_RANK")+os.Getenv("PMI_RANK") != ""
}

func start() error {
	switch {
	case world.finished:
		return fmt.Errorf("%w: Run has returned, and MPI cannot start twice", ErrFailed)
	case world.started:
		return nil
	}
	if !launched() { // a lone process needs no daemon and no network
		for name, value := range map[string]string{"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self"} {
			if _, set := os.LookupEnv(name); !set {
				os.Setenv(name, value)
				defer os.Unsetenv(name)
			}
		}
	}
	var serialized C.int
	onMainThread(func() { serialized = C.start() })
	if serialized == 0 {
		return fmt.Errorf("%w: MPI does not accept calls from changing threads", ErrFailed)
	}
	var rank, size C.int
	C.locate(&rank, &size)
	world.started, world.rank, world.size = true, rank, size
	return nil
}

// onMainThread calls f on one and the same thread each time. MPI must end on the thread that started it,
// and a goroutine moves between threads. The world must be locked.
func onMainThread(f func()) {
	if world.mainThread == nil {
		calls := make(chan func())
		world.mainThread = calls
		go func() {
			runtime.LockOSThread()
			for call := range calls {
				call()
			}
		}()
	}
	done := make(chan struct{})
	world.mainThread <- func() {
		defer close(done)
		f()
	}
	<-done
}

func finish() {
	world.Lock()
	defer world.Unlock()
	if world.shared && world.rank == 0 {
		exchange(quit, 0)
	}
	if world.started && !world.finished {
		onMainThread(func() { C.MPI_Finalize() })
	}
	world.finished, world.shared = true, false
}

// exchange sends rank 0's arguments to every rank.
func exchange(j job, number C.int) (job, C.int) {
	message := [2]C.int{C.int(j), number}
	C.broadcast(&message[0], 2)
	return job(message[0]), message[1]
}

// serve repeats each job of rank 0. The matrix and the controls come from there, inside MUMPS.
func serve() {
	instances := map[C.int]*instance{}
	for {
		j, number := exchange(quit, 0)
		switch j {
		case quit:
			return
		case create:
			instances[number] = allocate(number)
		}
		instances[number].run(j)
		if j == destroy {
			delete(instances, number)
		}
	}
}

// An instance is MUMPS's state for one matrix. It lives in C's memory, with the arrays that it points to.
type instance struct {
	c      *C.DMUMPS_STRUC_C
	number C.int
	shared bool
	arrays []unsafe.Pointer
}

func allocate(number C.int) *instance {
	in := &instance{c: (*C.DMUMPS_STRUC_C)(C.calloc(1, C.sizeof_DMUMPS_STRUC_C)), number: number, shared: world.shared}
	const indefinite, hostWorks = 2, 1
	in.c.sym, in.c.par, in.c.comm_fortran = indefinite, hostWorks, C.communicator(0)
	if in.shared {
		in.c.comm_fortran = C.communicator(1)
	}
	return in
}

// newInstance creates an instance on every rank.
func newInstance() (*instance, error) {
	world.Lock()
	err := start()
	if err != nil {
		world.Unlock()
		return nil, err
	}
	world.instances++
	in := allocate(world.instances)
	world.Unlock()
	return in, in.do(create)
}

// do runs a job on every rank.
func (in *instance) do(j job) error {
	world.Lock()
	defer world.Unlock()
	if world.finished {
		return start()
	}
	if in.shared {
		exchange(j, in.number)
	}
	return in.run(j)
}

// run does this rank's part of a job. All ranks see the same outcome.
func (in *instance) run(j job) (err error) {
	in.c.job = C.MUMPS_INT(j)
	C.dmumps_c(in.c)
	if code := in.info(status); code < 0 {
		err = &failure{code, in.info(statusDetail)}
	}
	switch j {
	case create:
		for stream := 1; stream <= 3; stream++ {
			in.set(control(stream), -1) // print nothing
		}
	case destroy:
		for _, array := range in.arrays {
			C.free(array)
		}
		C.free(unsafe.Pointer(in.c))
		in.c, in.arrays = nil, nil
	}
	return err
}

func (in *instance) set(k control, v int)      { in.c.icntl[k-1] = C.MUMPS_INT(v) }
func (in *instance) setThreshold(u float64)    { in.c.cntl[0] = C.double(u) }
func (in *instance) setNullPivot(size float64) { in.c.cntl[2] = C.double(size) }

// pivotRange returns the sizes of the smallest pivot that is not null, and of the largest.
func (in *instance) pivotRange() (smallest, largest float64) {
	return float64(in.c.rinfog[19]), float64(in.c.rinfog[20])
}

func (in *instance) info(k statistic) int { return int(in.c.infog[k-1]) }

// arrays are the views of an instance's input. Indices start at 1.
type arrays struct {
	rows, cols, position []int32
	values, rhs          []float64
}

// reserve makes the arrays for a matrix, once.
func (in *instance) reserve(n, entries int) (a arrays) {
	c := in.c
	c.n, c.nnz = C.MUMPS_INT(n), C.MUMPS_INT8(entries)
	c.irn, c.jcn = (*C.MUMPS_INT)(newArray(in, &a.rows, entries)), (*C.MUMPS_INT)(newArray(in, &a.cols, entries))
	c.perm_in = (*C.MUMPS_INT)(newArray(in, &a.position, n))
	c.a, c.rhs = (*C.double)(newArray(in, &a.values, entries)), (*C.double)(newArray(in, &a.rhs, n))
	return a
}

func newArray[T int32 | float64](in *instance, view *[]T, n int) unsafe.Pointer {
	array := C.malloc(C.size_t(n) * C.size_t(unsafe.Sizeof(T(0))))
	in.arrays, *view = append(in.arrays, array), unsafe.Slice((*T)(array), n)
	return array
}
