// Package process changes settings of the whole process, which only a program's main package may do. No other package imports it.
package process
