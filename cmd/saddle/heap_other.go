//go:build !linux

package main

func useHugePages(size, likely int) {}
