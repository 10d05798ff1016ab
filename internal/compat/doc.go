// Package compat holds the checks that a change keeps what earlier releases gave: the exported
// API, the predictions of stored models, and the answers and work of a fixed set of fits. It has
// no code but its tests, and `make compat` runs them.
package compat
