package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/store"
)

// modelFlags describe the objective.
type modelFlags struct {
	loss, penalties, start, huberDelta, ties                string
	lambda, lambdaRatio, l1Ratio, quantile, power, blend    float64
	lower, upper, groupL1Ratio, slopeFDR, fusion            float64
	classWeights                                            []string
	noIntercept, standardize, positive, groupClasses, relax bool

	warm *store.Model
}

// registerLambda is for the commands that fit one model.
func (f *modelFlags) registerLambda(flags *pflag.FlagSet) {
	flags.Float64Var(&f.lambda, "lambda", 0, "the penalty's strength λ")
	flags.Float64Var(&f.lambdaRatio, "lambda-ratio", glm.DefaultLambdaRatio, "λ as a share of λ_max, the least λ that gives the empty model")
}

// register leaves out --l1-ratio if the command has its own.
func (f *modelFlags) register(flags *pflag.FlagSet) {
	f.l1Ratio = 1
	if flags.Lookup("l1-ratio") == nil {
		flags.Float64Var(&f.l1Ratio, "l1-ratio", 1, "α: 1 is the LASSO, 0 is ridge, and between is the elastic net")
	}
	flags.StringVar(&f.loss, "loss", "", fmt.Sprintf(
		"the loss's `name`: %s (default: logistic for two classes, multinomial for more of text, else squared)", strings.Join(glm.LossNames(), ", ")))
	flags.Float64Var(&f.quantile, "quantile", 0.5, "τ, for the quantile loss")
	flags.StringVar(&f.huberDelta, "huber-delta", "", "`δ` in the response's units for the huber loss, or auto to take it from the residuals (default: 1.345 robust standard deviations of the response)")
	flags.Float64Var(&f.power, "tweedie-power", 1.5, "the power of the mean in the variance, from 1 to 2, for the tweedie loss")
	flags.StringVar(&f.ties, "ties", string(glm.Efron), "the rule for events at the same time, for the cox loss: `efron|breslow`")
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

// options returns those that do not depend on the data.
func (f *modelFlags) options(flags *pflag.FlagSet) (glm.Options, error) {
	base := glm.Options{NoIntercept: f.noIntercept, Standardize: f.standardize, Positive: f.positive}
	delta, notNumber := strconv.ParseFloat(f.huberDelta, 64)
	if notNumber != nil && f.huberDelta != "" && f.huberDelta != "auto" {
		return base, usagef("--huber-delta is %q: give a number, or auto", f.huberDelta)
	}
	targets, _ := flags.GetStringSlice("targets") // which every such command has
	// Each flag is checked as it is added, so that a fault can name it.
	for _, flag := range []struct {
		name string
		add  func()
	}{
		{"loss", func() { base.Loss = glm.Loss(f.loss) }},
		{"quantile", func() { base.Quantile = &f.quantile }},
		{"huber-delta", func() {
			if base.HuberAuto = f.huberDelta == "auto"; !base.HuberAuto {
				base.HuberDelta = &delta
			}
		}},
		{"tweedie-power", func() { base.TweediePower = &f.power }},
		{"targets", func() { base.OtherResponses = make([][]float64, len(targets)-1) }},
		{"trials", func() { base.Trials = []float64{} }},
		{"event", func() { base.Survival.Events = []float64{} }},
		{"entry", func() { base.Survival.Entry = []float64{} }},
		{"strata", func() { base.Survival.Strata = []int{} }},
		{"ties", func() { base.Survival.Ties = glm.Ties(f.ties) }},
		{"group-classes", func() { base.GroupClasses = f.groupClasses }},
		{"relax", func() { base.Relax = f.relax }},
		{"blend", func() { base.Blend = &f.blend }},
		{"offset", func() { base.Offset = []float64{} }},
		{"lambda", func() { base.Lambda = &f.lambda }},
		{"lambda-ratio", func() { base.LambdaRatio = &f.lambdaRatio }},
		{"l1-ratio", func() { base.L1Ratio = &f.l1Ratio }},
		{"lower", func() { base.Lower = []float64{f.lower} }},
		{"upper", func() { base.Upper = []float64{f.upper} }},
		{"group-l1-ratio", func() { base.GroupL1Ratio = f.groupL1Ratio }},
		{"slope-fdr", func() { base.SlopeFDR = f.slopeFDR }},
		{"fusion", func() { base.Fusion = f.fusion }},
		{"class-weights", func() { base.BalanceClasses = true }}, // until the classes are known
	} {
		if flags.Changed(flag.name) {
			flag.add()
		}
		if err := base.Check(); err != nil {
			return base, usagef("--%s: %w", flag.name, err)
		}
	}
	switch {
	case !(f.lower <= f.upper) || math.IsInf(f.lower, 1) || math.IsInf(f.upper, -1) || f.positive && f.upper < 0:
		return base, usagef("no number lies between the bounds that --lower, --upper and --positive give")
	case flags.Changed("slope-fdr") && f.slopeFDR == 0:
		return base, usagef("--slope-fdr must be above 0")
	case base.Loss == glm.Cox && base.Survival.Events == nil:
		return base, usagef("--loss cox needs --event, the column that says which times are events")
	case f.groupL1Ratio > 0 && f.penalties == "" && !f.groupClasses && len(targets) < 2:
		return base, usagef("--group-l1-ratio needs groups, from --penalties")
	}
	for _, given := range f.classWeights {
		if _, _, err := classWeight(given); err != nil && given != "balanced" {
			return base, err
		}
	}
	var err error
	if f.start != "" {
		f.warm, err = store.Load(f.start)
	}
	return base, err
}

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
	if err := f.weighClasses(o, in); err != nil {
		return err
	}
	if f.warm != nil {
		if o.Start, err = f.warm.StartFor(in.Dataset); err != nil {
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
