package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/convex/loss"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
)

// modelFlags describe the objective.
type modelFlags struct {
	loss string
	// parameters has the text of the flag of each parameter of a loss, by the parameter's name.
	parameters   map[string]*string
	classWeights []string
	noIntercept  bool

	lambda, lambdaRatio, l1Ratio float64
	standardize, positive        bool
	lower, upper                 float64
	// penalties is the path of the file with each column's factor, bounds and group.
	penalties        string
	groupL1Ratio     float64
	groupClasses     bool
	slopeFDR, fusion float64

	relax bool
	blend float64

	// start is the path of the model to start from, and startModel is that model once it has been loaded.
	start      string
	startModel *store.Model
}

// registerLambda is for the commands that fit one model.
func (f *modelFlags) registerLambda(flags *pflag.FlagSet) {
	flags.Float64Var(&f.lambda, "lambda", 0, "the penalty's strength λ")
	flags.Float64Var(&f.lambdaRatio, "lambda-ratio", glm.DefaultLambdaRatio, "λ as a share of λ_max, the least λ that gives the empty model")
}

// register adds the flags that every fitting command has. It leaves out --l1-ratio if the command has its own.
func (f *modelFlags) register(flags *pflag.FlagSet) {
	f.l1Ratio = 1
	if flags.Lookup("l1-ratio") == nil {
		flags.Float64Var(&f.l1Ratio, "l1-ratio", 1, "α: 1 is the LASSO, 0 is ridge, and between is the elastic net")
	}
	flags.StringVar(&f.loss, "loss", "", fmt.Sprintf(
		"the loss's `name`: %s (default: logistic for two classes, multinomial for more of text, else squared)", strings.Join(glm.LossNames(), ", ")))
	f.parameters = map[string]*string{}
	for _, p := range loss.AllParameters() {
		shownDefault := ""
		if p.Estimate == nil {
			shownDefault = p.Default.String()
		}
		f.parameters[p.Name] = flags.String(flagOfParameter(p), shownDefault, p.Usage)
	}
	flags.Float64Var(&f.slopeFDR, "slope-fdr", 0, "fit SLOPE, whose weights fall with a coefficient's rank, for this false discovery `rate`")
	flags.Float64Var(&f.fusion, "fusion", 0, "fit the fused LASSO, with this `weight` on the differences of neighbouring coefficients")
	flags.BoolVar(&f.relax, "relax", false, "fit the chosen columns again with no penalty, and blend the two fits")
	flags.Float64Var(&f.blend, "blend", 0, "the penalised fit's share of that blend, from 0 to 1 (default: 0, or as cross-validation chooses)")
	flags.BoolVar(&f.groupClasses, "group-classes", false, "penalise the norm of a column's coefficients over the classes of a multinomial model, so that it enters for all or none")
	flags.BoolVar(&f.noIntercept, "no-intercept", false, "fit no intercept")
	flags.BoolVar(&f.standardize, "standardize", false, "penalise as if each column had a standard deviation of 1")
	flags.BoolVar(&f.positive, "positive", false, "allow no negative coefficient")
	flags.Float64Var(&f.lower, "lower", math.Inf(-1), "the least that a coefficient may be")
	flags.Float64Var(&f.upper, "upper", math.Inf(1), "the most that a coefficient may be")
	flags.StringVar(&f.penalties, "penalties", "", "a CSV `file` whose header is name or index, and then any of factor, lower, upper and group")
	flags.Float64Var(&f.groupL1Ratio, "group-l1-ratio", 0, "the plain LASSO's share of the groups' penalty; above 0 gives the sparse-group LASSO")
	flags.StringSliceVar(&f.classWeights, "class-weights", nil, "balanced, or each class's weight as `label=weight`")
	flags.StringVar(&f.start, "start", "", "start from the model in this `file`")
}

func flagOfParameter(p loss.Parameter) string { return strings.ReplaceAll(p.Name, "_", "-") }

// options returns the checked options that do not depend on the data. It also loads any model to start from.
func (f *modelFlags) options(flags *pflag.FlagSet) (glm.Options, error) {
	o := glm.Options{NoIntercept: f.noIntercept, Standardize: f.standardize, Positive: f.positive}
	// The options are checked after each flag is added, so that a fault can name its flag.
	for _, step := range f.steps(flags, &o) {
		if !flags.Changed(step.flag) {
			continue
		}
		if err := cmp.Or(step.add(), o.Check()); err != nil {
			return o, usagef("--%s: %w", step.flag, err)
		}
	}
	if err := f.checkCombinations(flags, o); err != nil {
		return o, err
	}
	var err error
	if f.start != "" {
		f.startModel, err = store.Load(f.start)
	}
	return o, err
}

// flagStep adds the value of one flag to some options.
type flagStep struct {
	flag string
	add  func() error
}

// steps lists the flags that shape the model, in the order that they are checked. A flag that names a column
// adds an empty column, since the check needs to know only that there is such a column.
func (f *modelFlags) steps(flags *pflag.FlagSet, o *glm.Options) []flagStep {
	step := func(flag string, add func()) flagStep { return flagStep{flag, func() error { add(); return nil }} }
	steps := []flagStep{
		step("loss", func() { o.Loss = glm.Loss(f.loss) }),
		step("targets", func() {
			targets, _ := flags.GetStringSlice("targets")
			o.OtherResponses = make([][]float64, len(targets)-1)
		}),
		step("trials", func() { o.Trials = []float64{} }),
		step("event", func() { o.Survival.Events = []float64{} }),
		step("entry", func() { o.Survival.Entry = []float64{} }),
		step("strata", func() { o.Survival.Strata = []int{} }),
	}
	for _, p := range loss.AllParameters() {
		steps = append(steps, flagStep{flagOfParameter(p), func() error {
			value, s := loss.ParseValue(*f.parameters[p.Name]), o.Specification()
			s.Loss.Parameters = s.Loss.Parameters.With(p.Name, value)
			*o = o.WithSpecification(s)
			return p.Check(value)
		}})
	}
	return append(steps,
		step("group-classes", func() { o.GroupClasses = f.groupClasses }),
		step("relax", func() { o.Relax = f.relax }),
		step("blend", func() { o.Blend = &f.blend }),
		step("lambda", func() { o.Lambda = &f.lambda }),
		step("lambda-ratio", func() { o.LambdaRatio = &f.lambdaRatio }),
		step("l1-ratio", func() { o.L1Ratio = &f.l1Ratio }),
		step("lower", func() { o.Lower = []float64{f.lower} }),
		step("upper", func() { o.Upper = []float64{f.upper} }),
		step("group-l1-ratio", func() { o.GroupL1Ratio = f.groupL1Ratio }),
		step("slope-fdr", func() { o.SlopeFDR = f.slopeFDR }),
		step("fusion", func() { o.Fusion = f.fusion }),
		step("class-weights", func() { o.BalanceClasses = true }), // until the classes are known
	)
}

// checkCombinations returns an error for the faults in the flags that the library would find only with the data, or not at all.
func (f *modelFlags) checkCombinations(flags *pflag.FlagSet, o glm.Options) error {
	boundsAreEmpty := !(f.lower <= f.upper) || math.IsInf(f.lower, 1) || math.IsInf(f.upper, -1) || f.positive && f.upper < 0
	switch {
	case boundsAreEmpty:
		return usagef("no number lies between the bounds that --lower, --upper and --positive give")
	case flags.Changed("slope-fdr") && f.slopeFDR == 0:
		return usagef("--slope-fdr must be above 0")
	}
	// A .rpd file brings its own events and responses, so for that format this check must wait for the data.
	if !mayBeConverted(flags) {
		if err := f.checkRowColumns(o); err != nil {
			return err
		}
	}
	for _, given := range f.classWeights {
		if _, _, err := classWeight(given); err != nil && given != "balanced" {
			return err
		}
	}
	return nil
}

// mayBeConverted reports whether the command line suggests that the data is a .rpd file, or gives no hint since the data is standard input.
func mayBeConverted(flags *pflag.FlagSet) bool {
	format, _ := flags.GetString("format")
	return format == "rpd" || slices.ContainsFunc(flags.Args(), func(path string) bool { return path == "-" || strings.Contains(filepath.Base(path), ".rpd") })
}

// checkRowColumns returns an error for a flag that needs events or several responses, if the options have none.
func (f *modelFlags) checkRowColumns(o glm.Options) error {
	family, isNamed := loss.Named(f.loss)
	mayHaveGroups := f.penalties != "" || f.groupClasses || len(o.OtherResponses) > 0
	switch {
	case isNamed && family.IsSurvival() && o.Survival.Events == nil:
		return usagef("--loss %s needs --event, the column that says which times are events (for a .rpd file, give it to reprise convert)", f.loss)
	case f.groupL1Ratio > 0 && !mayHaveGroups:
		return usagef("--group-l1-ratio needs groups, from --penalties")
	}
	return nil
}

// classWeight parses one label=weight of --class-weights.
func classWeight(given string) (label string, weight float64, err error) {
	at := strings.LastIndexByte(given, '=')
	weight, err = strconv.ParseFloat(given[at+1:], 64)
	if at < 1 || err != nil || !(weight >= 0) || math.IsInf(weight, 0) {
		return "", 0, usagef("--class-weights %s: give balanced, or label=weight with a finite weight of 0 or more", given)
	}
	return strings.TrimSpace(given[:at]), weight, nil
}

// complete adds the options that depend on the data.
func (f *modelFlags) complete(ctx context.Context, o *glm.Options, in *input) (err error) {
	*o = store.WithData(*o, in.Dataset)
	if err := cmp.Or(f.checkRowColumns(*o), f.weighClasses(o, in)); err != nil {
		return err
	}
	if f.startModel != nil {
		if o.Start, err = f.startModel.StartFor(in.Dataset); err != nil {
			return fmt.Errorf("%s: %w", f.start, err)
		}
	}
	if f.penalties == "" {
		return nil
	}
	p, err := formats.ReadPenalties(ctx, f.penalties, in.Dataset, f.lower, f.upper)
	if err != nil {
		return err
	}
	o.Factors, o.Groups = p.Factors, p.Groups
	if p.Lower != nil {
		o.Lower = p.Lower
	}
	if p.Upper != nil {
		o.Upper = p.Upper
	}
	if f.groupL1Ratio > 0 && p.Groups == nil && !o.GroupClasses && o.OtherResponses == nil {
		return fmt.Errorf(`%s: there is no column "group", which --group-l1-ratio needs`, f.penalties)
	}
	return nil
}

// weighClasses sets the class weights, now that the data says which class each label is.
func (f *modelFlags) weighClasses(o *glm.Options, in *input) error {
	o.BalanceClasses = slices.Contains(f.classWeights, "balanced")
	for _, given := range f.classWeights {
		if given == "balanced" {
			continue
		}
		label, weight, _ := classWeight(given) // options has checked it
		class, err := strconv.ParseFloat(label, 64)
		if position := slices.Index(in.Labels, label); position >= 0 {
			class = float64(position)
		} else if err != nil || in.Labels != nil {
			return fmt.Errorf("%s: no row is of the class %q, which --class-weights names", in.name, label)
		}
		if _, twice := o.ClassWeights[class]; twice {
			return usagef("--class-weights names the class %s twice", label)
		}
		if o.ClassWeights == nil {
			o.ClassWeights = map[float64]float64{}
		}
		o.ClassWeights[class] = weight
	}
	return nil
}
