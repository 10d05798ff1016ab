package main

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/blas"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

func completionCommand(c *console) *cobra.Command {
	return &cobra.Command{
		Use:   "completion bash|zsh|fish|powershell",
		Short: "Print the script that lets a shell complete commands, flags and their values",
		Example: `  source <(reprise completion bash)    # needs the package bash-completion
  reprise completion zsh > "${fpath[1]}/_reprise"
  reprise completion fish > ~/.config/fish/completions/reprise.fish`,
		ValidArgs: []string{"bash", "zsh", "fish", "powershell"},
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		RunE: func(command *cobra.Command, args []string) error {
			root := command.Root()
			switch args[0] {
			case "bash":
				return root.GenBashCompletionV2(c.out, true)
			case "zsh":
				return root.GenZshCompletion(c.out)
			case "fish":
				return root.GenFishCompletion(c.out, true)
			default:
				return root.GenPowerShellCompletionWithDesc(c.out)
			}
		},
	}
}

// completeValues registers shell completions for each flag that has a fixed set of values, on a command and all its subcommands.
// A flag whose help lists its values as `a|b|c` needs no entry here.
func completeValues(command *cobra.Command) {
	values := map[string][]string{
		"backend": blas.Available(), "class-weights": {"balanced"}, "loss": glm.LossNames(), "method": solvers.MethodNames(nil),
		"format": {"libsvm", "csv", "tsv", "parquet", "xlsx", "mtx", "npy", "npz", "rpd"}, "separator": {"comma", "semicolon", "tab", "space"},
	}
	switch command.Name() {
	case "generate":
		values["loss"] = []string{"squared", "logistic"}
		values["format"] = []string{"libsvm", "csv", "tsv"}
	case "qp", "denoise":
		delete(values, "method")
	}
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		if name, _ := pflag.UnquoteUsage(flag); strings.Contains(name, "|") {
			values[flag.Name] = strings.Split(name, "|")
		}
		if choices := values[flag.Name]; choices != nil {
			_ = command.RegisterFlagCompletionFunc(flag.Name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
		}
	})
	for _, child := range command.Commands() {
		completeValues(child)
	}
}
