package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/solvers"
)

// raceIterations is each method's limit in a race, unless the user sets one.
// The slowest methods would otherwise take nearly all of the time.
const raceIterations = 20000

// methodFlags choose one method, or several to race.
type methodFlags struct {
	names      string
	parameters []string
}

func (f *methodFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.names, "method", "auto", "a method's `name`, or several joined by commas, or all; more than one makes a race")
	f.registerParameters(flags)
}

// registerOne is register for the commands that take only one method.
func (f *methodFlags) registerOne(flags *pflag.FlagSet) {
	flags.StringVar(&f.names, "method", "auto", "the method's `name`")
	f.registerParameters(flags)
}

func (f *methodFlags) registerParameters(flags *pflag.FlagSet) {
	flags.StringSliceVar(&f.parameters, "param", nil, "a method's parameter, as `name=value`; may be repeated")
}

// methodHelp returns the part of a command's help that lists the named methods, each with its parameters. The parameters of the
// step size, which are all of ISTA's parameters, are listed only once.
func methodHelp(names []string) string {
	shared := solvers.ParameterNames("ista")
	help := "The methods, with their parameters for --param."
	if slices.Contains(names, "ista") {
		help += " Those marked * also take\n" + strings.Join(shared, ", ") + "."
	}
	help += "\n"
	for _, name := range names {
		parameters := solvers.ParameterNames(name)
		unshared := slices.DeleteFunc(slices.Clone(parameters), func(p string) bool { return slices.Contains(shared, p) })
		if takesAllShared := len(unshared)+len(shared) == len(parameters); takesAllShared {
			name += " *"
			parameters = unshared
		}
		help += strings.TrimRight(fmt.Sprintf("\n  %-19s %s", name, strings.Join(parameters, ", ")), " ")
	}
	return help
}

// givenParameters returns the value of each --param, by its name.
func (f *methodFlags) givenParameters() (map[string]string, error) {
	given := map[string]string{}
	for _, parameter := range f.parameters {
		name, value, hasValue := strings.Cut(parameter, "=")
		_, isRepeated := given[name]
		if !hasValue || isRepeated {
			return nil, usagef("--param %s: give each parameter once, as name=value", parameter)
		}
		given[name] = value
	}
	return given, nil
}

// one builds the single method that --method names, which must be among the valid names.
func (f *methodFlags) one(valid []string) (solvers.Method, error) {
	given, err := f.givenParameters()
	if err != nil {
		return nil, err
	}
	if !slices.Contains(valid, f.names) {
		return nil, usagef("--method is %q: choose one of %s", f.names, strings.Join(valid, ", "))
	}
	method, err := solvers.MethodByName(f.names, given)
	if err != nil {
		return nil, usagef("--method: %w", err)
	}
	return method, nil
}

// methods builds each method that --method names, and checks that it suits the loss. In a race, a parameter goes to each
// method that takes it, and it is an error if no method does.
func (f *methodFlags) methods(loss glm.Loss) ([]solvers.Method, error) {
	given, err := f.givenParameters()
	if err != nil {
		return nil, err
	}
	names := strings.Split(f.names, ",")
	if f.names == "all" {
		names = loss.Methods()
	}
	var methods []solvers.Method
	var known []string
	for _, name := range names {
		name = strings.TrimSpace(name)
		takes := solvers.ParameterNames(name)
		own := maps.Clone(given)
		if len(names) > 1 {
			maps.DeleteFunc(own, func(parameter, _ string) bool { return !slices.Contains(takes, parameter) })
		}
		method, err := solvers.MethodByName(name, own)
		if err == nil {
			err = glm.Options{Loss: loss, Solver: solvers.Settings{Method: method}}.Check()
		}
		if err != nil {
			return nil, usagef("--method: %w", err)
		}
		methods = append(methods, method)
		known = append(known, takes...)
	}
	for _, parameter := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(known, parameter) {
			slices.Sort(known)
			return nil, usagef("--param: no method in the race takes %q; they take %s", parameter, strings.Join(slices.Compact(known), ", "))
		}
	}
	return methods, nil
}
