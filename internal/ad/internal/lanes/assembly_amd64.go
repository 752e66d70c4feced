//go:build !noasm

package lanes

const haveAssembly = true
