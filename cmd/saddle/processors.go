// From Go 1.25 on, GOMAXPROCS honours a container's CPU quota, but by default only in a module that asks for
// that version. This file asks for it alone. Go 1.24 does not know the setting, and leaves the file out.

//go:build go1.25

//go:debug containermaxprocs=1

package main
