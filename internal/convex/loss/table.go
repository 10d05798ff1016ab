package loss

import (
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// Families lists the built-in losses, in the order that help and errors show them.
var Families = []*Family{
	&Squared,
	&Logistic,
	&Multinomial,
	&Poisson,
	&Huber,
	&SquaredHinge,
	&Hinge,
	&Absolute,
	&Quantile,
	&Gamma,
	&Tweedie,
	&Binomial,
	&Cox,
	&MultiTask,
	&NegativeBinomial,
}

// Named returns the family with a name: one of the Families, or Own.
func Named(name string) (*Family, bool) {
	if name == Own.Name {
		return &Own, true
	}
	if at := slices.IndexFunc(Families, func(f *Family) bool { return f.Name == name }); at >= 0 {
		return Families[at], true
	}
	return nil, false
}

// Lookup is Named with an error that lists the choices.
func Lookup(name string) (*Family, error) {
	if family, known := Named(name); known {
		return family, nil
	}
	return nil, message.New(diagnostic.InvalidOption, "unknown loss %q: choose one of %s", name, strings.Join(Names(), ", "))
}

// Names returns the names of the Families.
func Names() (names []string) {
	for _, f := range Families {
		names = append(names, f.Name)
	}
	return names
}

// AllParameters returns the parameters of all the Families.
func AllParameters() (all []Parameter) {
	for _, f := range Families {
		all = append(all, f.Parameters...)
	}
	return all
}

// Implied returns the family to use for the named family, which may be nil, and the set of optional columns, such as trials or events,
// that were given beside the response. It returns nil if
// no family is named and the columns imply none: see ForResponse.
func Implied(named *Family, given RowColumns) *Family {
	for _, f := range Families {
		if given.Has(f.ImpliedBy) && (named == nil || named == f.Extends) {
			return f
		}
	}
	return named
}

// ForResponse returns the family to use when nothing but the response chooses it.
func ForResponse(hasTwoValues, isText bool) *Family {
	switch {
	case hasTwoValues:
		return &Logistic
	case isText:
		return &Multinomial
	}
	return &Squared
}

// CheckOptions reports a parameter or a row column that does not go with a family, or a value that is out of its parameter's range. The
// family is nil if the response is yet to choose it, and then takes no parameters and no columns.
func CheckOptions(f *Family, values Values, given RowColumns) error {
	if f == nil {
		f = &Family{}
	}
	for _, name := range values.names() {
		if parameter, takes := f.Parameter(name); !takes {
			return strayParameter(name)
		} else if err := parameter.Check(values[name]); err != nil {
			return err
		}
	}
	for _, column := range rowColumns {
		if given.Has(column.kind) && !(f.Needs | f.Takes).Has(column.kind) {
			owner := Families[slices.IndexFunc(Families, func(f *Family) bool { return (f.Needs | f.Takes).Has(column.kind) })]
			return message.New(diagnostic.InvalidOption, "%s go only with the %s loss", column.plural, owner.Name)
		}
	}
	return nil
}

// strayParameter returns the error for a parameter that the chosen family does not have.
func strayParameter(name string) error {
	for _, owner := range Families {
		if parameter, has := owner.Parameter(name); has {
			return message.New(diagnostic.InvalidOption, "the %s goes only with the %s loss", parameter.Noun, owner.Name)
		}
	}
	return message.New(diagnostic.InvalidOption, "no loss has the parameter %q", name)
}
