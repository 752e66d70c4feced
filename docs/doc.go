// Package docs holds the manual, and the tests that keep it true. It has no code to import.
package docs
