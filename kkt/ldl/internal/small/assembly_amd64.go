//go:build !noasm

package small

const haveAssembly = true
