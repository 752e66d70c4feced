// Package textio reads text files as people save them: compressed or not, in
// UTF-8 or UTF-16, with any line ends, and with numbers as C or Fortran prints them.
package textio
