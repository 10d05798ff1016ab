package main

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/core"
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

// registerOne is for the commands that hold no races.
func (f *methodFlags) registerOne(flags *pflag.FlagSet) {
	flags.StringVar(&f.names, "method", "auto", "the method's `name`")
	f.registerParameters(flags)
}

func (f *methodFlags) registerParameters(flags *pflag.FlagSet) {
	flags.StringSliceVar(&f.parameters, "param", nil, "a method's parameter, as `name=value`; may be repeated")
}

// methodHelp lists each method with its parameters.
func methodHelp(names []string) string {
	shared, help := solvers.ParameterNames("ista"), "The methods, with their parameters for --param."
	if slices.Contains(names, "ista") {
		help += " Those marked * also take\n" + strings.Join(shared, ", ") + "."
	}
	help += "\n"
	for _, name := range names {
		parameters := solvers.ParameterNames(name)
		own := slices.DeleteFunc(slices.Clone(parameters), func(p string) bool { return slices.Contains(shared, p) })
		if len(own)+len(shared) == len(parameters) {
			name, parameters = name+" *", own
		}
		help += strings.TrimRight(fmt.Sprintf("\n  %-19s %s", name, strings.Join(parameters, ", ")), " ")
	}
	return help
}

func (f *methodFlags) given() (map[string]string, error) {
	given := map[string]string{}
	for _, parameter := range f.parameters {
		name, value, ok := strings.Cut(parameter, "=")
		if _, twice := given[name]; !ok || twice {
			return nil, usagef("--param %s: give each parameter once, as name=value", parameter)
		}
		given[name] = value
	}
	return given, nil
}

// one builds the chosen method, which must be among the valid ones.
func (f *methodFlags) one(valid []string) (solvers.Method, error) {
	given, err := f.given()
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

// methods builds the chosen methods. In a race, a parameter goes to each method
// that takes it.
func (f *methodFlags) methods(loss glm.Loss) ([]solvers.Method, error) {
	given, err := f.given()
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
		own, takes := maps.Clone(given), solvers.ParameterNames(name)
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
		methods, known = append(methods, method), append(known, takes...)
	}
	for _, parameter := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(known, parameter) {
			slices.Sort(known)
			return nil, usagef("--param: no method in the race takes %q; they take %s", parameter, strings.Join(slices.Compact(known), ", "))
		}
	}
	return methods, nil
}

func winner(fits []*fitted) *fitted {
	entrants := make([]solvers.Entrant, len(fits))
	for k, fit := range fits {
		entrants[k].Report, entrants[k].Elapsed = fit.Report, time.Duration(fit.seconds*1e9)
	}
	return fits[solvers.Winner(entrants)]
}

// raceJSON is what --json prints for a race.
type raceJSON struct {
	Winner       string    `json:"winner"`
	SolveSeconds float64   `json:"solve_seconds"`
	Models       []fitJSON `json:"models"`
}

func raceAsJSON(fits []*fitted) raceJSON {
	race := raceJSON{Winner: winner(fits).Method}
	for _, fit := range fits {
		race.Models, race.SolveSeconds = append(race.Models, fit.asJSON()), race.SolveSeconds+fit.seconds
	}
	return race
}

func printRace(out *stickyWriter, fits []*fitted) {
	best := winner(fits)
	out.table(best.problemRows(best.strength())...)
	rows := [][]string{{"method", "status", "iterations", "gradients", "restarts", measureName(best.Certificate.Kind), "objective", "non-zero", "time"}}
	for _, fit := range fits {
		rows = append(rows, []string{
			fit.Method, string(fit.Status), strconv.Itoa(fit.Iterations), strconv.Itoa(fit.Gradients), strconv.Itoa(fit.Restarts),
			fmt.Sprintf("%.1e", fit.Certificate.Relative), fmt.Sprintf("%.10g", fit.Objective), strconv.Itoa(len(fit.Coefficients)), duration(fit.seconds),
		})
	}
	out.printf("\n")
	out.table(rows...)
	if best.Status == core.Optimal {
		out.printf("\nFastest to a certified model: %s\n", best.Method)
	} else {
		out.printf("\nClosest to a certified model: %s\n", best.Method)
	}
}
