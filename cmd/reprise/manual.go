//go:build manual

package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
)

// The hidden command "manual" writes the man pages. Only the build that makes the release packages has it, so that no other
// build links a Markdown converter.
func init() {
	extraCommands = append(extraCommands, &cobra.Command{
		Use:    "manual FOLDER",
		Hidden: true,
		Args:   cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			root := command.Root()
			root.DisableAutoGenTag = true
			return doc.GenManTree(root, &doc.GenManHeader{Section: "1", Source: "Reprise " + release(), Manual: "Reprise"}, args[0])
		},
	})
}
