//go:build cgo && !purego

package main

import "github.com/reprise-opt/reprise/cbridge"

func init() { cbridge.DismissThreads() }
