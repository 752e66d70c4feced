//go:build !linux || !(amd64 || arm64) || race

package main

func useHugePages(int) {}
